// The routines of R's LAPACK that we call. R's own header would tie the core to R.
#pragma once

#include <cstddef>

// The last arguments are the lengths of the strings, which Fortran passes unseen.
extern "C" {
void dsyevr_(const char* job, const char* range, const char* triangle, const int* n, double* a,
             const int* lda, const double* low, const double* high, const int* first,
             const int* last, const double* tolerance, int* found, double* values, double* vectors,
             const int* ldv, int* support, double* work, const int* work_size, int* integers,
             const int* integers_size, int* info, std::size_t, std::size_t, std::size_t);
void dgeev_(const char* left_job, const char* right_job, const int* n, double* a, const int* lda,
            double* real, double* imaginary, double* left, const int* ldl, double* right,
            const int* ldr, double* work, const int* work_size, int* info, std::size_t,
            std::size_t);
void dgesdd_(const char* job, const int* rows, const int* columns, double* a, const int* lda,
             double* values, double* left, const int* ldl, double* right, const int* ldr,
             double* work, const int* work_size, int* integers, int* info, std::size_t);
}
