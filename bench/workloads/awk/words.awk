# Every field of every record as a subscript.
{ for (i = 1; i <= NF; i++) seen[$i]++ }
END {
  for (word in seen) { distinct++; if (seen[word] > most) most = seen[word] }
  print distinct, most
}
