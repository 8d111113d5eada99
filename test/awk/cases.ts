// Programs whose output and status must be gawk's.
import { bytesOf } from '../../cli/awk/source.js';
import type { Case } from './harness.js';

const awk = String.raw;
const TABLE = 'alice 10 3.5\nbob 9 abc\n  carol\t1e2  -4  \n\ndave 010 +5\nnancy inf 0x1A\n';
const WIDE = bytesOf('héllo wörld ÉCOLE\n日本語 テキスト 😀x\n');
const INVALID = 'a\xffb \xc3 \xed\xb2\x80 caf\xc3\xa9\xe9\n\x00nul\x00 x\n';

export const CASES: Record<string, Case> = {
  'patterns and ranges': {
    program: awk`/^a/,/^b/ { print "r1", NR }  NR == 2, NR == 2 { print "r2", NR }  $1 == "carol", 0 { print "r3", NR }
      !NF; $2 > 9 && !/dave/`,
    input: TABLE,
  },
  'input compares as a number only if it looks like one': {
    program: awk`{ print ($2 < 10), ($2 == 100), ($2 < "9"), ($3 > $2), ($3 == 5), ($7 == 0), ($7 == ""), !$2, $1 + 0, $2 + 0, $3 + 0
      x = $2; y = $2 ""; a[1] = $2; print (x < 11), (y < 11), (a[1] < 11), (substr($2, 1) < 11), (+x < "2") }`,
    input: TABLE,
  },
  'a string stays a string after use as a number': {
    program: awk`BEGIN { s = "10"; n = s + 1; print (s < 9); t = 10; u = t ""; print (t < 9); if ("0") print "true"; z = "nan"; print z + 0, "info" * 1 }`,
  },
  'unset values': {
    program: awk`function f(p) { return p } function g() { }
      BEGIN { print (x == 0), (x == ""), "[" x "]", x + 0, length(x); if (NR) n = 1; print "[" n "]", (n == ""), (n == 0); n++; print n
        if (NR) s = "a"; print (s == 0), (s < 1); print "[" f() g() f(q) "]", (f() == 0), (g() == ""); a[k] = 1; a[0] = 2; print ("" in a), a[k], length(a) }`,
  },
  'one variable holding several types': {
    program: awk`function set(v) { g = v } BEGIN { a["10"]; for (i in a) print i; for (i = 9; i < 11; i++) print i
      x = 10; for (n = 0; n < 3; n++) { print (x < 9); x = n ? 10 : "10" } set(10); print (g < 9); set("10"); print (g < 9) }`,
  },
  'numbers are doubles': {
    program: awk`BEGIN { x = 2^53; print x + 1, (x + 1 == x), x * 3 + 1, 3^40, 2^64, 1e30, -2^63, 9007199254740993; x++; print x
      for (s = 42; i < 50; i++) s = (s * 1103515245 + 12345) % 2147483648; print s
      for (f = n = 1; n < 25; n++) { f *= n; h["k"] += f; t[1] += f } print f, h["k"], t[1], f % 1000, f ""
      print 1e15, 1e15 "", 123456789012345678 "", 0.1 + 0.2, 1e-7, 100000 * 100000, 2^1024, -2^1024, 1 / 3 }
      { print $1 + 1, $1 * 1 }`,
    input: '9007199254740993\n18446744073709551615\n',
  },
  arithmetic: {
    program: awk`BEGIN { a = -7; b = 3; c = 2.5; print a % b, 7 % -b, 7.5 % b, b % c, a / b, int(a / b), int("4.9x"), 2^3^2, -2^2, 2^-1, a^2, 1 - -1, !1 + 1
      x = 5; x += x++; print x; x ^= 2; x %= 7; x /= 2; x **= 2; print x, --x, x--, x; print sqrt(16), exp(0), log(1), atan2(0, -1), sin(0), cos(0), log(0) }`,
  },
  'concatenation and precedence': {
    program: awk`BEGIN { print 1 " " 2 + 3, 1 -1, 2 3 * 4, (1)(2); x = "a"; x = x x "b" x; print x; y = y 1; print y; i = 1; print i i++ i
      print 1 == 1 ? "y" : "n", (1, 2) in a, 1 in a ? 3 : 4; z = 0 || w = 5; print z, w; print length "x", length() }`,
  },
  'return and ?: work everywhere': {
    program: awk`function isnum(n) { return n ~ /^[+-]?[0-9]+$/ } function max(m, n) { return m > n ? m : n }
      BEGIN { for (n = 1; n < 3; n++) printf "%d file%s\n", n, n == 1 ? "" : "s"; print isnum(12), isnum("x"), max(9, 10), max("9", "10") }
      { print max($2, $3) }`,
    input: TABLE,
  },
  'assigning to fields and NF': {
    program: awk`NR == 1 { $2 = "X"; print; $6 = "Y"; print NF, $0; NF = 2; print; NF += 2; print $0 "|"; $0 = "p q r"; print NF, $3; $(NF + 1)++; print }
      NR == 2 { OFS = "-"; print; $1 = $1; OFS = ":"; print; $2 = 0.1 + 0.123456789; print $2 * 1e9, ($2 < 1), $0; i = 1; $i++; print $++i, i; NF = 0; print "[" $0 "]" }
      END { print $0, NF }`,
    input: TABLE,
  },
  'every form of FS': {
    program: awk`function show(  i, s) { for (i = 1; i <= NF; i++) s = s "<" $i ">"; print NF, s }
      { n = split(" ;:;|;.;\t;[ ];[,:]+;;b*;^a;\\|", seps, ";"); for (k = 1; k <= n; k++) { FS = seps[k]; $0 = $0; show() } }`,
    input: ' a:b|c.d\te  f,:g \n\nabba:\n',
  },
  'FS changes from the next record': { program: awk`{ FS = ":"; print $1 }`, input: 'a:b c\nd:e f\n' },
  'RS as a character': { program: awk`BEGIN { RS = ";" } { print NR, NF, $0 }`, input: 'a b;c\nd;;e\n' },
  'RS as paragraphs': {
    program: awk`BEGIN { RS = "" } NR == 1 { FS = ":" } { print NR, NF, "[" $0 "]", $2 }`,
    input: '\n\na b\nc\n\n\n\nd:e\nf\n\ng\n',
  },
  'RS as a regular expression across buffers': {
    program: awk`BEGIN { RS = "-+|\r?\n" } { n += length; m += NF } END { print NR, n, m }`,
    input: Array.from({ length: 9000 }, (_, i) => `w${i} x${'-'.repeat(1 + (i % 70))}y\r\n`).join(''),
  },
  'a record longer than the buffer': { program: awk`{ print NF, length, $NF }`, input: `${'ab '.repeat(100_000)}z\nq` },
  'CRLF and no last newline': { program: awk`{ print NF, length($NF), $NF + 1, ($NF == 2) }`, input: 'a 2\r\n\r\nb 2' },
  'CRLF in the program': { program: 'BEGIN { x = 1\r\n print x,\r\n 2 \\\r\n + 3 }\r\n' },
  'UTF-8': {
    program: awk`{ print length, length($1), substr($1, 2, 2), index($0, $2), toupper($0), tolower($3), match($0, /[ö語].+ /), RLENGTH
      printf "%7s|%-7.2s|%c|%c%c\n", $1, $2, $1, 233, 26085; n = split($1, c, ""); print n, c[2]; s = $0; print gsub(/[[:alpha:]]/, "<&>", s), s
      print gsub(/./, "&·", $1), $1, ($2 == "wörld"); split($0, w); w[99] = $2; print length(w[1]), length(w[99]); seen[$2]; for (k in seen) t += length(k); print t }`,
    input: WIDE,
  },
  'bytes in the C locale': {
    program: awk`{ print length, substr($1, 2, 2), toupper($1), match($0, /é/), RLENGTH; printf "%7s|%c\n", $1, 233 }`,
    input: WIDE,
    locale: 'C',
  },
  'invalid bytes pass through': {
    program: awk`{ print; print NF, length($1), /a.b/, index($1, "b"), $2 $3; sub(/b/, "\377"); $2 = $2; print }`,
    input: INVALID,
  },
  'every getline': {
    program: awk`NR == 1 { print "x y\n7\nz" > "f"; close("f"); getline; print NR, $1; getline v; print NR, FNR, v, $1
        print (getline < "f"), NF, NR; getline a[1] < "f"; print (a[1] < 10); getline $3 < "f"; print; print (getline < "f"), (getline < "missing"), (getline < ".")
        close("f"); while ((getline v < "f") > 0) n++; print n
        "echo p q r" | getline; print NF, $2; c = "echo 1; echo 2"; while (c | getline v > 0) print v; print close(c); "echo " "w" | getline v; print v }
      END { print getline, NR }`,
    input: TABLE,
  },
  'getline in BEGIN': {
    program: awk`BEGIN { while ((getline line) > 0 && line !~ /bob/); } { print NR }`,
    input: TABLE,
  },
  'redirections and pipes': {
    program: awk`{ print $1 | "sort -r"; printf "%s,", $2 > "o" NR % 2 }
      END { print "before"; print close("sort -r"); close("o1"); print "more" >> "o1"; fflush(); system("cat o0 o1")
        print "x" | "cat >/dev/null; exit 3"; print close("cat >/dev/null; exit 3"), close("none"), system("exit 4"); print "out" > "/dev/stdout" }`,
    input: TABLE,
  },
  printf: {
    program: awk`BEGIN { printf "%d|%5d|%-5d|%05d|%+d|% d|%.3d|%i|%d|%d\n", 3.9, 42, 42, -42, 1, 1, 7, "12x", 2^53, 1e25
      printf "%o|%x|%X|%#x|%u|%x\n", 8, 255, 255, 255, 3, -1; printf "%e|%.2E|%f|%10.2f|%g|%G|%#.3g\n", 1234.5, 0.00012, 1 / 3, 2.675, 1e-5, 1e-10, 1
      printf "%s|%5s|%-5s|%.2s|%s|%s|%c%c|%%|%*d|%-*.*f|\n", "a", "b", "c", "xyz", 1e6, 0.1234567, 65, "bc", 4, 1, 7, 1, 2.55
      printf("%s %s\n", "in", "parentheses"); printf "100%"; printf "%k %5\n"; printf "%d %.1f\n", 2^1024, -2^1024; printf 12; print sprintf("") }
      { printf "%c|", $2 }`,
    input: 'x 66\nx y\n',
  },
  'CONVFMT and OFMT': {
    program: awk`BEGIN { x = 3.14159265; CONVFMT = "%.2f"; OFMT = "%.4f"; print x, x "", 17, 17 "", (x == "3.14"); a[x]; for (k in a) print k; $2 = x; print; print $2 }`,
  },
  'substr and index': {
    program: awk`BEGIN { s = "hello"; for (i = -1; i < 8; i += 1.5) print substr(s, i), substr(s, i, 2), substr(s, 2, i), substr(s "", i, i)
      print substr(s, 2, 1e30), substr(12345, 2, 2), substr(u, 1), index(s, "ll"), index(s, "z"), index(123, 3), length(1 / 4) }`,
  },
  'sub and gsub': {
    program: awk`function try(r, t,  s) { s = "abc abbc"; print gsub(r, t, s), s }
      BEGIN { try("b*", "-"); try("b", "[&]"); try("b", "\\&"); try("b", "\\\\&"); try("b", "\\\\\\&"); try("b", "\\q\\\\"); try("^a", ""); try("c$|^", "X"); try("", "."); try("$", "!")
        n = 12; sub(/x/, "", n); print (n < 2); sub(/1/, "1", n); print (n < 2); a[1] = "aa"; i = 1; sub(/a/, "b", a[i++]); print a[1], i }
      { print sub(/ +/, ""), NF } NF { gsub(/o/, " ", $1); print NF, $0 }`,
    input: TABLE,
  },
  'regular expressions take the longest match': {
    program: awk`function try(s, r) { print match(s, r), RSTART, RLENGTH }
      BEGIN { try("abcd", "a|ab|abc"); try("xabcd", "(a|ab)(c|bcd)"); try("aaa", "a{2}"); try("a{b", "a{b"); try("ab]-", "[]-]+"); try("a.b", "\\."); try("x", "y*"); try("", "^$")
        try("a\nb", "a.b$"); try("12 ab", "[[:alpha:][:space:]]+"); try("q", "z"); print "a/b" ~ /a\/b/, "a/b" ~ /[/]/, "=" ~ /=/, "a\tb" ~ /[\t]/, "ab" ~ "^a" "b", 12 ~ 1
        s = sprintf("%60s", ""); print s ~ /^( *)*( *)*x/ }`,
  },
  'more automaton states than are kept': {
    program: awk`{ n += /a[ab]{12}$/; match($0, /a[ab]{11}b/); m += RSTART } END { print n, m }`,
    input: Array.from(
      { length: 9000 },
      (_, i) => `${(i * 7919).toString(2).replace(/0/g, 'a').replace(/1/g, 'b')}\n`,
    ).join(''),
  },
  'arrays by reference, and local arrays': {
    program: awk`function fill(t, n) { while (n) t[n] = n-- } function pass(t) { fill(t, 3) } function size(t) { return length(t) }
      function depth(n,  mine) { mine[n]; if (n) depth(n - 1); return length(mine) } function wipe(t) { delete t }
      BEGIN { pass(a); print length(a), size(a), size("four"), depth(3); h["x"]; print size(h); wipe(a); print length(a); print split("a b", h), ("x" in h), h[2] }`,
  },
  'subscripts are strings, however they are stored': {
    program: awk`BEGIN { a[1] = "one"; a[-1]; a[0.5]; a[2^40]; a[2^70]; a["01"]; a[1e6] = 6; print a["1"], a[01], a[1.0], ("-1" in a), ("0.5" in a), ("1099511627776" in a), a["1000000"], length(a)
      if (a[7] == "") print (7 in a); delete a[1]; delete a["-1"]; delete a[9]; print length(a), (1 in a)
      for (i = 5000; i > 0; i--) b[i * i % 10007] += i; for (i = 0; i < 10007; i += 3) delete b[i]; for (k in b) { n++; s += k * b[k] } print n, s
      split("x y z", c); c[0]; c["k"]; c[100]; print split(c[2] " w", c), length(c), c[1] }`,
  },
  'a read creates its element in the order written': {
    program: awk`BEGIN { print (1 in a) (a[1] % 2), length(a) (a[2] % 2), a[3] ((3 in a) % 2.5), a[4] (length(a) % 7.5) }`,
  },
  SUBSEP: {
    program: awk`BEGIN { for (i = -2; i < 50; i++) for (j = -2; j < 50; j++) g[i, j / 2] = i * j; print g[3, 2], g[-1, -0.5], ((3, 99) in g), ((3, 1.5) in g); delete g[3, 2]; print ((3, 2) in g)
      m[1, 2] = 3; for (k in m) { split(k, p, SUBSEP); print p[2] } print ((1 SUBSEP 2) in m) }`,
  },
  'a changed SUBSEP': { program: awk`BEGIN { SUBSEP = ""; a[1, 23] = "same"; print a[12, 3] }` },
  loops: {
    program: awk`function next_one() { return ++calls } BEGIN { for (i = 0; i < 9; i++) { if (i % 2) continue; if (i > 5) break; printf "%d ", i }
      do { if (++j == 2) continue; printf "j%d ", j } while (j < 3); while (next_one() < 3); for (;;) if (k++ > 1) break
      a[1]; a[2]; for (x in a) { delete a; n++ } if (0) ; else print calls, k, n }`,
  },
  'deep recursion': { program: awk`function d(n) { return n ? d(n - 1) + 1 : 0 } BEGIN { print d(5000) }` },
  'next and exit from functions': {
    program: awk`function skip() { skipped++; next } function stop() { exit 3 } NR == 2 { skip() } NR == 4 { stop() } { seen++; print NR } END { print seen, skipped; exit }`,
    input: TABLE,
  },
  'exit in BEGIN runs END': { program: awk`BEGIN { x = 1; exit -1 } { print } END { print x, NR }`, input: TABLE },
  'assigning to NR': { program: awk`NR == 2 { NR = 10; FNR = "7" } { print NR, FNR }`, input: TABLE },
  'ENVIRON and random numbers': {
    program: awk`BEGIN { print ENVIRON["LC_ALL"]; srand(7); a = rand(); print srand(7), (a == rand()), (a >= 0 && a < 1) }`,
  },
  'awk text never becomes Perl': {
    program: awk`function print_values(my) { return my } BEGIN { STDIN = "@{[ die ]} $x $" "{\\ die} \" ' \\"; a["}; die; {"] = _ = ENV = 1; print print_values(STDIN); for (k in a) print k
      print "@{[ die ]}" ~ /@{[ die ]}/, "\n#line 1\n__END__\n" }`,
  },
};
