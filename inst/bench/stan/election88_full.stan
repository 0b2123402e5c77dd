data {
  int N, n_age, n_edu, n_age_edu, n_state, n_region_full;
  array[N] int age, edu, age_edu, state, region_full, y;
  matrix[N, 5] X;
}
parameters {
  vector[n_age] a; vector[n_edu] b; vector[n_age_edu] c; vector[n_state] d; vector[n_region_full] e;
  vector[5] beta;
  vector<lower=0, upper=100>[5] sigma;
}
model {
  y ~ bernoulli_logit_glm(X, a[age] + b[edu] + c[age_edu] + d[state] + e[region_full], beta);
  a ~ normal(0, sigma[1]);
  b ~ normal(0, sigma[2]);
  c ~ normal(0, sigma[3]);
  d ~ normal(0, sigma[4]);
  e ~ normal(0, sigma[5]);
  beta ~ normal(0, 100);
}
