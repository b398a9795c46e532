# Runs the tests' Perl code, a line of JSON at a time, so that Perl starts only once.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/../../../tests/perl";
use CGI::Session;
use CGI::Session::Serialize::storable;
use DBI;
use JSON::PP;
use Structures;

our ($dsn, $args, $input);

sub create { CGI::Session->new($dsn || undef, $_[0] // '', {%$args}) or die CGI::Session->errstr }
sub load   { CGI::Session->load($dsn || undef, $_[0], {%$args})      or die CGI::Session->errstr }
sub describe   { Structures::describe($_[0]) }
sub parameters { my ($s) = @_; +{ map { ($_ => $s->param($_)) } $s->param } }
sub database   { DBI->connect(@$args{qw(DataSource User Password)}, { RaiseError => 1, PrintError => 0 }) }

# Creates a session with these parameters, and gives its id.
sub stored {
    my %parameters = @_;
    my $s = create();
    $s->param($_ => $parameters{$_}) for keys %parameters;
    $s->flush or die $s->errstr;
    return $s->id;
}

$| = 1;
my $json = JSON::PP->new->ascii->allow_nonref;
while (my $line = <STDIN>) {
    (my $code, $dsn, $args, $input) = @{ $json->decode($line) };
    my $result = eval $code;
    print $json->encode({ result => $result, error => "$@" }), "\n";
}
