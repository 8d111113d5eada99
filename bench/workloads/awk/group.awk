# Count, total and maximum for each path.
{
  hits[$4]++
  bytes[$4] += $6
  if ($7 > slowest[$4]) slowest[$4] = $7
}
END { for (path in hits) printf "%s %d %.0f %s\n", path, hits[path], bytes[path], slowest[path] | "sort" }
