# Arrays passed to functions: sorts n pseudo-random numbers.
function swap(a, i, j,  t) { t = a[i]; a[i] = a[j]; a[j] = t }
function sort(a, left, right,  i, last) {
  if (left >= right) return
  swap(a, left, int((left + right) / 2))
  last = left
  for (i = left + 1; i <= right; i++) if (a[i] < a[left]) swap(a, ++last, i)
  swap(a, left, last)
  sort(a, left, last - 1)
  sort(a, last + 1, right)
}
BEGIN {
  seed = 42
  for (i = 1; i <= n; i++) values[i] = seed = seed * 16807 % 2147483647
  sort(values, 1, n)
  for (i = 1; i <= n; i++) check = (check * 31 + values[i]) % 1000003
  print check
}
