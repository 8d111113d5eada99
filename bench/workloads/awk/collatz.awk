# Whole numbers and branches: the longest Collatz chain that starts below n.
BEGIN {
  for (start = 1; start < n; start++) {
    steps = 0
    for (x = start; x != 1; steps++) x = x % 2 ? 3 * x + 1 : x / 2
    if (steps > longest) { longest = steps; best = start }
  }
  print best, longest
}
