# Splits fields further: the traffic of each network in each hour.
{
  split($1, time, ":")
  split($2, address, ".")
  traffic[time[1], address[2]] += $6
}
END { for (key in traffic) { cells++; if (traffic[key] > most) most = traffic[key] } printf "%d %.0f\n", cells, most }
