// Include this before any header of Boost.Math.
#pragma once

// Boost.Math returns NaN or Inf in place of throwing, and stays in double precision. Parts of it
// ignore a caller's policy, and would build their messages and long double forms all the same.
#define BOOST_MATH_DOMAIN_ERROR_POLICY ignore_error
#define BOOST_MATH_POLE_ERROR_POLICY ignore_error
#define BOOST_MATH_OVERFLOW_ERROR_POLICY ignore_error
#define BOOST_MATH_ROUNDING_ERROR_POLICY ignore_error
#define BOOST_MATH_EVALUATION_ERROR_POLICY ignore_error
#define BOOST_MATH_PROMOTE_DOUBLE_POLICY false
#define BOOST_MATH_NO_LONG_DOUBLE_MATH_FUNCTIONS
#define BOOST_MATH_NO_LEXICAL_CAST
#define BOOST_MATH_DISABLE_FLOAT128

#include <boost/math/policies/policy.hpp>

namespace carlo {

using Quiet = boost::math::policies::policy<>;

}  // namespace carlo
