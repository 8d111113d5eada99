# Characters of strings: the edit distance of two strings of n letters.
function text(count, seed,  s) {
  while (count-- > 0) {
    seed = seed * 16807 % 2147483647
    s = s substr("acgt", seed % 4 + 1, 1)
  }
  return s
}
function distance(s, t,  i, j, row, letter, diagonal, best) {
  for (j = 0; j <= length(t); j++) row[j] = j
  for (i = 1; i <= length(s); i++) {
    letter = substr(s, i, 1)
    diagonal = row[0]
    row[0] = i
    for (j = 1; j <= length(t); j++) {
      best = diagonal + (letter != substr(t, j, 1))
      diagonal = row[j]
      if (diagonal + 1 < best) best = diagonal + 1
      if (row[j - 1] + 1 < best) best = row[j - 1] + 1
      row[j] = best
    }
  }
  return row[length(t)]
}
BEGIN { print distance(text(n, 1), text(n, 2)) }
