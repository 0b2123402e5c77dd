# Complex numbers that depend on the point are sealed, with their real and imaginary parts.

complex_of <- function(re, im) {
  zeros <- re + im
  spread <- function(part) shaped_like(rep_len(as.numeric(part), length(zeros)), zeros)
  # R has its own ways with infinite parts.
  op_defer_if(!is.finite(bare(re) + bare(im)))
  op_seal(object = 0i, re = spread(re), im = spread(im))
}

real_part <- function(z) {
  if (!is.null(op_open(z)$moduli)) op_refuse("only the moduli of its roots can be read")
  op_open(z)$re %||% if (is.complex(z)) Re(z) else as_double(z)
}

imaginary_part <- function(z) {
  real_part(z)
  op_open(z)$im %||% if (is.complex(z)) Im(z) else shaped_like(numeric(length(z)), z)
}

complex_product <- function(a, b, times = `*`) {
  complex_of(
    times(real_part(a), real_part(b)) - times(imaginary_part(a), imaginary_part(b)),
    times(real_part(a), imaginary_part(b)) + times(imaginary_part(a), real_part(b))
  )
}

squared_modulus <- function(z) real_part(z)^2 + imaginary_part(z)^2

from_polar <- function(modulus, angle) complex_of(modulus * cos(angle), modulus * sin(angle))

complex_modulus <- function(z) {
  op_defer_if(!(squared_modulus(z) < 1e300 & squared_modulus(z) > 1e-300))
  sqrt(squared_modulus(z))
}

# On the negative axis the angle turns on the sign of a zero.
complex_angle <- function(z) {
  op_defer_if(imaginary_part(z) == 0 & real_part(z) <= 0)
  atan2(imaginary_part(z), real_part(z))
}

# By the iteration of Weierstrass. R lists the roots in an order of its own, so only their moduli
# may be read, and those only by what is blind to order.
polynomial_roots <- function(z) {
  degree <- length(z) - 1
  if (degree < 1 || degree > 30 || is.complex(z)) {
    op_refuse("it compiles for real polynomials of degree 1 to 30")
  }
  monic <- as.numeric(z) / as.numeric(z)[degree + 1]
  op_defer_if(!is.finite(monic) | monic[1] == 0)
  roots <- abs(monic[1])^(1 / degree) * exp(1i * (2 * pi * seq_len(degree) / degree + 0.4))
  turns <- 0
  repeat {
    value <- 1
    for (k in degree:1) value <- value * roots + monic[k]
    for (k in seq_len(
      degree - 1
    )) value <- value / (roots - roots[(seq_len(degree) + k - 1) %% degree + 1])
    roots <- roots - value
    turns <- turns + 1
    if (all(squared_modulus(value) < 1e-26 * squared_modulus(roots))) break
    if (turns > 200) stop("the roots are too close")
  }
  op_seal(object = 0i, moduli = Mod(roots))
}

complex_calls <- list(
  Re = real_part,
  Im = imaginary_part,
  Mod = complex_modulus,
  abs = complex_modulus,
  Arg = complex_angle,
  Conj = function(z) complex_of(real_part(z), -imaginary_part(z)),
  `*` = complex_product,
  `%*%` = function(x, y) complex_product(x, y, `%*%`),
  outer = function(X, Y) complex_product(X, Y, outer), # nolint: object_name_linter.
  `/` = function(e1, e2) complex_product(e1, complex_calls$Conj(e2)) * complex_modulus(e2)^-2,
  `^` = function(e1, e2) {
    if (op_is_known(e2) && identical(as.numeric(e2), 2) && !is.complex(e2)) {
      return(complex_product(e1, e1))
    }
    exp(complex_product(complex_calls$log(e1), e2))
  },
  exp = function(x) from_polar(exp(real_part(x)), imaginary_part(x)),
  log = function(x) complex_of(log(complex_modulus(x)), complex_angle(x)),
  sqrt = function(x) from_polar(sqrt(complex_modulus(x)), complex_angle(x) / 2),
  fft = function(z, inverse = FALSE) {
    if (!is.null(dim(z)) || length(z) > 1024) {
      op_refuse("it compiles for vectors of up to 1,024 numbers")
    }
    waves <- op_native(stats::mvfft, diag(length(z)), fixed(inverse, "its direction"))
    setNames(as.vector(complex_product(waves, z, `%*%`)), names(z))
  }
)

# These go part by part: in all their arguments, in the first and the last, or in the first.
additive_functions <- words("+ - c cbind rbind sum")
moving_functions <- words(
  "[ [[ rep rev t matrix drop as.vector setNames unname mean cumsum rowSums colSums dim<- head tail"
)

complex_call <- function(name, fun, arguments) {
  moduli <- op_open(arguments[[1]])$moduli
  if (!is.null(moduli) && name %in% c("Mod", "abs")) {
    return(selection(moduli, rep(1, length(moduli))))
  }
  if (name %in% names(complex_calls)) {
    return(do.call(complex_calls[[name]], arguments))
  }
  if (name %in% c("length", "dim", "nrow", "ncol", "names")) {
    return(fun(real_part(arguments[[1]])))
  }
  parted <- if (name %in% additive_functions && is.null(names(arguments))) {
    seq_along(arguments)
  } else if (name == "[<-") {
    c(1, length(arguments))
  } else if (name %in% moving_functions && (name != "as.vector" || length(arguments) == 1)) {
    1
  } else {
    op_refuse("it does not compile for complex numbers that depend on the point")
  }
  on_part <- function(part) {
    do.call(fun, replace(arguments, parted, lapply(arguments[parted], part)))
  }
  complex_of(on_part(real_part), on_part(imaginary_part))
}

complex_rules <- list(
  complex = function(real, imaginary) {
    if (missing(real)) real <- 0
    if (missing(imaginary)) imaginary <- 0
    complex_of(as.numeric(real), as.numeric(imaginary))
  },
  as.complex = function(x) complex_of(as.numeric(x), 0),
  fft = complex_calls$fft,
  Re = function(z) as_double(z),
  Mod = function(z) abs(as_double(z)),
  convolve = function(x, y, conj, type) {
    type <- match.arg(type, c("circular", "open", "filter"))
    if (!conj || type == "circular") op_refuse("it compiles for open sums and filters only")
    padding <- if (type == "open") numeric(length(y) - 1)
    bare(embed(c(padding, as.numeric(x), padding), length(y)) %*% rev(as.numeric(y)))
  }
)
