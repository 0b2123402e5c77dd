data { int I, J, N; array[N] int ii, jj, y; }
parameters {
  vector[2] mu; vector<lower=0>[2] tau; real<lower=-1, upper=1> rho;
  array[I] vector[2] item; vector[J] ability;
}
model {
  vector[I] discrimination = exp(to_vector(item[:, 1])), difficulty = to_vector(item[:, 2]);
  y ~ bernoulli_logit(discrimination[ii] .* (ability[jj] - difficulty[ii]));
  item ~ multi_normal_cholesky(mu, diag_pre_multiply(tau, [[1, 0], [rho, sqrt(1 - rho^2)]]));
  ability ~ std_normal();
  target += 3 * log1m(rho^2);
  mu ~ normal(0, [1, 5]');
  tau ~ exponential(0.1);
}
