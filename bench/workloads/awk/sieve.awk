# A large array with whole subscripts: the number of primes up to n.
BEGIN {
  for (i = 2; i <= n; i++) {
    if (i in composite) continue
    primes++
    for (j = i * i; j <= n; j += i) composite[j] = 1
  }
  print primes
}
