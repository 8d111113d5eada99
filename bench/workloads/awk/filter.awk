# Selects records by a comparison and a regular expression, and prints some of their fields.
$5 >= 400 && $4 ~ /^\/(api|shop)\// { print $2, $4, $NF }
