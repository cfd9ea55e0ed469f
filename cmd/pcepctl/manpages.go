//go:build manpages

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra/doc"
)

// Built with this tag, the program only writes its manual pages and completion
// scripts under the folder that its argument names. The tag keeps the Markdown
// converter out of the real program.
func init() {
	root, share := newRootCommand(), os.Args[1]
	root.DisableAutoGenTag = true
	header := &doc.GenManHeader{Section: "1", Source: "pathd-pcep", Manual: "pathd-pcep"}
	if err := errors.Join(
		doc.GenManTree(root, header, filepath.Join(share, "man/man1")),
		root.GenBashCompletionFileV2(filepath.Join(share, "bash-completion/completions/pcepctl"), true),
		root.GenZshCompletionFile(filepath.Join(share, "zsh/vendor-completions/_pcepctl")),
		root.GenFishCompletionFile(filepath.Join(share, "fish/vendor_completions.d/pcepctl.fish"), true),
	); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}
