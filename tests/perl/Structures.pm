# Seeded random Perl data, and a description of any data that shows classes and shared references.
package Structures;

use strict;
use warnings;
no warnings qw(recursion utf8);
use Scalar::Util qw(blessed refaddr reftype);

my @pieces = (
    q{'}, q{"}, '\\', '\\\\', '$D', '@{[ die ]}', '${\ die}', '}', ';', '|', '$3|', "\n", "\r\n", "\0", "\t", "\x7f",
    'a', 'key', '0', '7', '-', ' => ', "\xe9", "\xc5\xbc", "\xff",
);
my @wide = ("\x{17c}", "\x{20ac}", "\x{1f600}", "\x{feff}");
my @numbers = (0, 1, -1, 127, 128, -128, -129, 2**31 - 1, 2147483648, -2147483649, 9007199254740993, 1.5, -2.5e-10, 1e100);

sub pick { $_[ rand @_ ] }

sub text {
    my ($may_be_wide) = @_;
    my $text = join '', map { pick(@pieces, $may_be_wide ? @wide : ()) } 1 .. rand 5;
    $text x= 90 if rand() < 0.03;
    utf8::upgrade($text) if $may_be_wide && rand() < 0.2;
    return $text;
}

# Data::Dumper garbles the path to a shared reference if a key on it has a NUL, and Perl cannot read its own record.
sub key { text(@_) =~ tr/\0/\1/r }

sub value {
    my ($depth, $may_be_wide, $made) = @_;
    my $roll = rand($depth > 0 ? 10 : 5);
    return undef if $roll < 0.5;
    return pick(@numbers) if $roll < 2;
    return pick(@$made) if $roll < 3 && @$made;
    return text($may_be_wide) if $roll < 5;
    my $inner = sub { value($depth - 1, $may_be_wide, $made) };
    my $reference =
        $roll < 7 ? [ map { $inner->() } 1 .. rand 5 ]
      : $roll < 9 ? { map { (key($may_be_wide) => $inner->()) } 1 .. rand 5 }
      :             \(my $scalar = $inner->());
    bless $reference, pick('Shop::Cart', 'User', 'Long::' . 'Name' x 40) if rand() < 0.3;
    push @$made, $reference;
    return $reference;
}

# The parameters of one session. Without $may_be_wide, no character is past 255.
sub parameters {
    my ($seed, $may_be_wide) = @_;
    srand $seed;
    my @made;
    return { map { ("p$_" => value(4, $may_be_wide, \@made)) } 1 .. 4 };
}

sub quoted {
    my ($text) = @_;
    return '"' . $text =~ s/([^ !#-\[\]-~])/sprintf '\\x{%x}', ord $1/ger . '"';
}

sub describe {
    my ($value, $seen) = (@_, {});
    return 'undef' if !defined $value;
    return (utf8::is_utf8($value) && $value =~ /[^\0-\x7f]/ ? 'u' : '') . quoted($value) if !ref $value;
    my $address = refaddr $value;
    return "again($seen->{$address})" if exists $seen->{$address};
    my $number = keys %$seen;
    $seen->{$address} = $number;
    my $type = reftype $value;
    return (blessed($value) // '') . (
          $type eq 'ARRAY' ? '[' . join(',', map { describe($_, $seen) } @$value) . ']'
        : $type eq 'HASH' ? '{' . join(',', map { quoted($_) . ':' . describe($value->{$_}, $seen) } sort keys %$value) . '}'
        : $type =~ /^(SCALAR|REF|VSTRING)$/ ? '\\' . describe($$value, $seen)
        : $type eq 'REGEXP' ? '(' . re::regexp_pattern($value) . ')'
        : $type
    );
}

# The data as another language sees it, with every scalar as a string.
sub plain {
    my ($value) = @_;
    my $type = reftype $value or return defined $value ? "$value" : undef;
    return [ map { plain($_) } @$value ] if $type eq 'ARRAY';
    return { map { ($_ => plain($value->{$_})) } keys %$value } if $type eq 'HASH';
    return plain($$value);
}

1;
