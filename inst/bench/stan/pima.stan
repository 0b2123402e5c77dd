data { matrix[532, 8] x; array[532] int y; }
parameters { vector[8] beta; }
model {
  beta ~ normal(0, 10);
  y ~ bernoulli_logit_glm(x, 0, beta);
}
