#!/usr/bin/env perl
# The can of least area that holds 330 ml, through `fidgate solve --ask-tell`.
# The simulator takes the circle for a polygon, and the fidelity is its number of sides.
use strict;
use warnings;
use FindBin;
use IPC::Open2;
use JSON::PP;

my @command = ('fidgate', 'solve', "$FindBin::Bin/can.json", '--ask-tell', '--budget', 20 * 400);
my $pid = open2(my $from_fidgate, my $to_fidgate, @command);

sub hear {
    my $reply = decode_json(<$from_fidgate> // die "fidgate has ended\n");
    die "$reply->{message}\n" if $reply->{type} eq 'refused' || $reply->{type} eq 'error';
    return $reply;
}

sub say_and_hear {
    print $to_fidgate encode_json({@_}), "\n";
    return hear();
}

sub simulate {
    my ($radius, $height, $sides) = @_;
    my $angle = 4 * atan2(1, 1) / $sides;
    my $lid = $sides * $radius**2 * sin($angle) * cos($angle);
    my $wall = 2 * $sides * $radius * sin($angle) * $height;
    return { area => 2 * $lid + $wall, volume => $lid * $height };
}

hear();    # It says that it is ready.
while (1) {
    my $reply = say_and_hear(type => 'ask');
    last if $reply->{done};
    for my $trial (@{ $reply->{trials} }) {
        my $outputs = simulate(@{ $trial->{x} }, $trial->{fidelity});
        say_and_hear(type => 'tell', id => $trial->{id}, outputs => $outputs, cost => $trial->{fidelity});
    }
}
my $best = say_and_hear(type => 'result')->{best} // die "no can holds enough\n";
printf "radius %.1f, height %.1f: area %.0f\n", @{ $best->{x} }, $best->{f};
close $to_fidgate;
waitpid $pid, 0;
