// The two-observer ascent with bayesorb's default priors, written as a Stan user would tune it:
// one solve for all times, vectorised likelihood, and parameters whitened at the mode.
functions {
  vector motion(real t, vector y, real a, real b, data real t0, data real gm) {
    vector[3] r = y[1:3];
    vector[3] v = y[4:6];
    return append_row(v, -gm / norm2(r) ^ 3 * r + a / (1 - b * (t - t0)) / norm2(v) * v);
  }

  // Position, velocity, a, b, then three biases and a noise level for each observer.
  vector physical(vector u, data vector offset_, data vector scale_, data real duration) {
    vector[16] p = offset_ + scale_ .* u;
    p[7] = exp(p[7]);
    p[8] = Phi(u[8]) / duration;
    p[12] = exp(p[12]);
    p[16] = exp(p[16]);
    return p;
  }
}
data {
  int n;                      // rows of each observer
  array[2 * n] real times;    // of both observers, in order
  array[2, n] int place;      // of each row in `times`
  array[2] matrix[n, 3] observer, up, east, north;
  array[2] vector[n] alpha, beta;
  real t0, gm, duration, distance, distance_sd, rtol, atol;
  vector[16] offset_, scale_, mode_;
  matrix[16, 16] whitening;
  int check;                  // whether to measure the solver's error
}
parameters {
  vector[16] z;
}
transformed parameters {
  vector[16] u = mode_ + whitening * z;
  vector[16] p = physical(u, offset_, scale_, duration);
}
model {
  array[2 * n] vector[6] y
    = ode_rk45_tol(motion, p[1:6], t0, times, rtol, atol, 10000, p[7], p[8], t0, gm);
  target += std_normal_lupdf(u) + normal_lupdf(norm2(p[1:3]) | distance, distance_sd);
  for (k in 1:2) {
    matrix[n, 3] d;
    vector[4] own = segment(p, 5 + 4 * k, 4);
    for (i in 1:n) d[i] = y[place[k, i], 1:3]';
    d -= observer[k];
    vector[n] x = rows_dot_product(d, up[k]);
    vector[n] al = rows_dot_product(d, east[k]) ./ x;
    vector[n] be = rows_dot_product(d, north[k]) ./ x;
    alpha[k] ~ normal(cos(own[3]) * al - sin(own[3]) * be + own[1], own[4]);
    beta[k] ~ normal(sin(own[3]) * al + cos(own[3]) * be + own[2], own[4]);
  }
}
generated quantities {
  real error_m = 0;
  if (check) {
    array[2 * n] vector[6] y
      = ode_rk45_tol(motion, p[1:6], t0, times, rtol, atol, 10000, p[7], p[8], t0, gm);
    array[2 * n] vector[6] tight
      = ode_rk45_tol(motion, p[1:6], t0, times, 1e-14, 1e-10, 100000, p[7], p[8], t0, gm);
    for (i in 1:(2 * n)) error_m = fmax(error_m, norm2(y[i, 1:3] - tight[i, 1:3]));
  }
}
