package vty

import "regexp"

var argumentName = regexp.MustCompile(`\$[\w-]+`)

const helpText = `Press ? at any point to see what can come next, and Tab to complete a word.
A keyword can be cut short while it stays unambiguous. "list" prints every command of this mode.
`

// navigation returns the commands that every node has. vtysh tracks the node by itself, so these must move exactly
// as FRR's do.
func (sh *Shell[S]) navigation() []Command[S] {
	return []Command[S]{
		{"<exit|quit>", "Go up one level", (*Session[S]).exit},
		{"end", "Leave configuration mode", func(s *Session[S]) error {
			if s.Configuring() {
				s.Enter(sh.Enable)
			}
			return nil
		}},
		{"help", "Explain how to get help", func(s *Session[S]) error {
			s.Printf("%s", helpText)
			return nil
		}},
		{"list [permutations]", "Print the commands of this mode", func(s *Session[S]) error {
			for _, syntax := range sh.list(s.node) {
				s.Printf("  %s\n", syntax)
			}
			return nil
		}},
		{"find REGEX...$pattern", "Search the commands of this mode", (*Session[S]).find},
	}
}

func (sh *Shell[S]) addBuiltins() {
	sh.Add(sh.View, sh.navigation()...)
	sh.Add(sh.View,
		Command[S]{"enable", "Enter privileged mode", (*Session[S]).enable},
		Command[S]{"echo MESSAGE...$text", "Print the message", func(s *Session[S]) error {
			s.Printf("%s\n", s.Rest("text"))
			return nil
		}},
		Command[S]{"who", "List the connected clients", func(s *Session[S]) error {
			for _, c := range sh.clients.list() {
				s.Printf(" vty[%d] connected from %s.\n", c.id, c.origin)
			}
			return nil
		}},
		Command[S]{"terminal <length (0-512)$lines|no length>", "Set the lines a page, 0 for no paging", func(s *Session[S]) error {
			switch {
			case s.terminal == nil:
			case s.Has("no"):
				s.terminal.access.PageLength = nil
			default:
				s.terminal.access.PageLength = new(int(s.Uint("lines")))
			}
			return nil
		}},
		Command[S]{"show history", "Print this terminal's last commands", func(s *Session[S]) error {
			if s.terminal != nil {
				for _, line := range s.terminal.history() {
					s.Printf("  %s\n", line)
				}
			}
			return nil
		}},
	)
	sh.Add(sh.Enable,
		Command[S]{"disable", "Leave privileged mode", func(s *Session[S]) error {
			s.Enter(sh.View)
			return nil
		}},
		Command[S]{"configure [terminal [file-lock]]", "Enter configuration mode", func(s *Session[S]) error {
			s.Enter(sh.Config)
			return nil
		}},
	)
}

func (s *Session[S]) exit() error {
	if s.Configuring() {
		s.Enter(s.node.parent)
	} else {
		s.finished = true
	}
	return nil
}

// enable asks a terminal for the password. The Unix socket is guarded by its file permissions alone.
func (s *Session[S]) enable() error {
	if s.node == s.shell.View && s.terminal != nil && !s.terminal.mayEnable() {
		s.finished = true
		return Warnf("Bad enable passwords, too many failures!")
	}
	s.Enter(s.shell.Enable)
	return nil
}

func (s *Session[S]) find() error {
	pattern, err := regexp.Compile("(?i)" + s.Rest("pattern"))
	if err != nil {
		return Warnf("%v", err)
	}
	for _, syntax := range s.shell.list(s.node) {
		if pattern.MatchString(syntax) {
			s.Printf("  %s\n", syntax)
		}
	}
	return nil
}
