data { int n1, n2; matrix[n1, n1] dist2; matrix[n2, n1] y; }
parameters { real<lower=0> var1, bw1; real<lower=1e-5> sigma1; cholesky_factor_corr[n2] L; }
model {
  matrix[n1, n1] across = add_diag(var1 * exp(-bw1 * dist2), 1e-5);
  matrix[n2, n2] down = multiply_lower_tri_self_transpose(L);
  matrix[n2, n1] variance = eigenvalues_sym(down) * eigenvalues_sym(across)' + sigma1;
  matrix[n2, n1] rotated = eigenvectors_sym(down)' * y * eigenvectors_sym(across);
  target += -0.5 * sum(square(rotated) ./ variance + log(variance));
  L ~ lkj_corr_cholesky(2);
  [var1, sigma1] ~ lognormal(0, 1);
  bw1 ~ cauchy(0, 2.5);
}
