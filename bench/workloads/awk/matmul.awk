# Arrays with two subscripts: the trace of a product of n by n matrices.
BEGIN {
  for (i = 1; i <= n; i++)
    for (j = 1; j <= n; j++) { a[i, j] = (i + 2 * j) % 7 / 4; b[i, j] = (3 * i + j) % 5 / 8 }
  for (i = 1; i <= n; i++)
    for (j = 1; j <= n; j++) {
      sum = 0
      for (k = 1; k <= n; k++) sum += a[i, k] * b[k, j]
      c[i, j] = sum
    }
  for (i = 1; i <= n; i++) trace += c[i, i]
  printf "%.4f\n", trace
}
