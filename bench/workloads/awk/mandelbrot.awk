# Floating point in nested loops: the points of an n by n grid that stay bounded.
BEGIN {
  for (row = 0; row < n; row++)
    for (column = 0; column < n; column++) {
      cx = 2.5 * column / n - 2
      cy = 2.5 * row / n - 1.25
      x = y = 0
      for (i = 0; i < 200 && x * x + y * y <= 4; i++) {
        t = x * x - y * y + cx
        y = 2 * x * y + cy
        x = t
      }
      inside += i == 200
    }
  print inside
}
