// Bessel functions of x >= 0. They give NaN wherever R warns of its range or its precision.
#pragma once

namespace carlo::bessel {

// Scaled, these are times exp(-x) and exp(x).
double i(double x, double order, bool scaled);
double k(double x, double order, bool scaled);
double j(double x, double order);
double y(double x, double order);

}  // namespace carlo::bessel
