# Serves the portal from the unpacked packages in the folder that is its argument.
use strict;
use warnings;
use HTTP::Server::PSGI;
use IO::Socket::INET;
use Lemonldap::NG::Portal::Main;
use Plack::Builder;

# The portal always loads its captcha, which needs ImageMagick. No page here shows one.
$INC{'GD/SecurityImage.pm'} = __FILE__;

my $root   = shift;
my $portal = "$root/usr/share/lemonldap-ng/portal";

my $app = builder {
    # A library that the system has already is not among the unpacked ones.
    enable 'Static', path => qr{^/javascript/}, root => "$_/usr/share", pass_through => 1
      for $root, '';
    enable 'Static', path => qr{^/static/}, root => "$portal/htdocs";
    Lemonldap::NG::Portal::Main->run(
        { templateDir => "$portal/templates", staticPrefix => '/static', languages => 'en' } );
};

my $socket = IO::Socket::INET->new( LocalAddr => '127.0.0.1', Listen => 128 ) or die $!;
STDOUT->autoflush;
print 'Listening on port ', $socket->sockport, ".\n";
HTTP::Server::PSGI->new( listen_sock => $socket )->run($app);
