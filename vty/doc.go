// Package vty is FRR's command line, with no knowledge of what the commands do: the protocol of the Unix socket that
// vtysh uses, the telnet terminal, the tree of nodes and the command grammar. It also has a client for the socket of
// any FRR daemon.
//
// A Shell is filled with nodes and commands once and is read-only from then on. Each connected client has a goroutine
// that runs its commands and writes its output, and a second that only reads, to notice when the client leaves. A
// client that is slow therefore holds up nobody but itself.
//
// # Grammar
//
// A command's syntax is written in FRR's notation:
//
//	word                 a keyword; any prefix that is not ambiguous matches
//	WORD                 any text (every name in capitals); SECRET is the same, but is never logged
//	(1-255)              a number in that range
//	A.B.C.D  A.B.C.D/M   an IPv4 address or prefix
//	X:X::X:X X:X::X:X/M  an IPv6 address or prefix
//	TOKEN...             one or more of that token
//	<a|b>  [a|b]         exactly one, and at most one, of the alternatives
//	{a|b}                one or more of the alternatives, in any order, each at most once
//	TOKEN$name <a|b>$name  the name by which a handler asks for the word
package vty
