//! The stores of Perl's CGI::Session.
