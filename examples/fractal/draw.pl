# Draws a fractal over and over, and says how fast. Run it, then edit lib/Fractal.pm:
#
#     faster watch examples/fractal/draw.pl [SECONDS]
use v5.36;
use FindBin;
use lib "$FindBin::Bin/lib";
use Time::HiRes qw(time);
use Fractal;

my $REPORT_SECONDS = 0.25;
my $end            = time + (shift // 600);
my $shown          = '';

STDOUT->autoflush;
while ((my $start = time) < $end) {
    my ($frames, $depths) = (0);
    until ($frames && time >= $start + $REPORT_SECONDS) {
        $depths = Fractal::frame();
        $frames++;
    }
    my $rate    = $frames / (time - $start);
    my $picture = Fractal::picture($depths);
    print $picture if $picture ne $shown;
    $shown = $picture;
    printf "frame %6d %8.1f frames/s\n", Fractal::frames_drawn(), $rate;
}
