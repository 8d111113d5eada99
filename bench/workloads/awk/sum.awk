# Totals of two columns.
{ bytes += $6; seconds += $7 }
END { printf "%.0f %.3f\n", bytes, seconds }
