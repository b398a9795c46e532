# Prints session records of one serializer, in hex, one a line. Usage: records.pl SERIALIZER COUNT
use strict;
use warnings;
use FindBin;
use lib $FindBin::Bin;
use Hash::Util ();
use Storable ();
use Structures;

sub Frozen::STORABLE_freeze { ('state', [1], { a => 2 }) }

my ($serializer, $count) = @ARGV;
my $class = "CGI::Session::Serialize::$serializer";
require $class =~ s{::}{/}gr . '.pm';

my %restricted = (a => 1, b => 2);
Hash::Util::lock_keys(%restricted);
delete $restricted{b};
my $list = [5];
my @rare = (qr/a\/b/i, \%restricted, bless({}, 'Frozen'), $list, \$list->[0], $serializer eq 'freezethaw' ? () : v1.2.3);
my $ours = { birth => 7, revision => 1, stamps => '0a0b0c0d', types => { p1 => ['n'], p2 => 'y', p3 => { a => 'b' } } };

for my $seed (1 .. $count) {
    my $session = {
        %{ Structures::parameters($seed, $serializer ne 'freezethaw') },
        _SESSION_ID => 'a' x 32,
        _SESSION_CTIME => 1000,
        _SESSION_ATIME => 2000,
        _SESSION_REMOTE_ADDR => '192.0.2.1',
        $seed % 4 ? () : (rare => \@rare, _SESSION_EXPIRE_LIST => { p1 => 60 }, _SESSION_EDGESESSION => $ours),
    };
    my $record = $serializer eq 'storable' && $seed % 3 == 0 ? Storable::nfreeze($session) : $class->freeze($session);
    print unpack('H*', $record), "\n";
}
