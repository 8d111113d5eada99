# Writes EXIF, IPTC and XMP tags into a JPEG in memory with Image::ExifTool, and reads N such images back.
use strict;
use warnings;
use Digest::MD5;
use Image::ExifTool;

sub segment { return pack 'C C n a*', 0xff, $_[0], 2 + length $_[1], $_[1] }
my $blank = join '', "\xff\xd8", segment(0xdb, "\0" . "\1" x 64), segment(0xc0, pack 'C n n C4', 8, 1, 1, 1, 1, 0x11, 0),
    segment(0xda, "\1\1\0\0\x3f\0"), "\0\xff\xd9";

my $images = shift // 300;
my $tool   = Image::ExifTool->new;
my @photos = map {
    my %tags = (
        Artist => "Photographer $_", ISO => 100 * $_, FNumber => 1.4 * $_, ExposureTime => "1/${_}00",
        GPSLatitude => 10.25 + $_, GPSLongitude => 3.5 * $_, DateTimeOriginal => "2020:0$_:11 12:30:00",
        'IPTC:Keywords' => [ map {"word$_"} 1 .. 4 * $_ ], 'XMP:Subject' => [ map {"topic$_"} 1 .. 4 * $_ ],
        'XMP:Title' => "Picture $_", 'XMP:Rating' => $_,
    );
    $tool->SetNewValue;
    $tool->SetNewValue($_, $tags{$_}) for sort keys %tags;
    $tool->WriteInfo(\$blank, \my $photo) or die $tool->GetValue('Error');
    $photo;
} 1 .. 5;

my $digest = Digest::MD5->new;
my $found  = 0;
for my $n (1 .. $images) {
    my $info = $tool->ImageInfo(\$photos[ $n % @photos ]);
    $digest->add("$_=$info->{$_}\n") for sort keys %$info;
    $found += keys %$info;
}
printf "%d tags, digest %s\n", $found, $digest->hexdigest;
