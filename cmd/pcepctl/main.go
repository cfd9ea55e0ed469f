// Command pcepctl is the operator's tool for pathd-pcep and for PCEP in general.
// Each subcommand lives in a file of its own.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// Once the first signal has asked for a clean stop, a second one kills.
	context.AfterFunc(ctx, stop)
	err := newRootCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "pcepctl:", err)
		os.Exit(1)
	}
}

// newRootCommand builds the command tree. A subcommand's context ends on SIGINT or SIGTERM.
func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "pcepctl",
		Short:         "Inspect pathd-pcep, and speak or decode PCEP",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	// One subcommand a line.
	root.AddCommand(newPCCCommand())
	root.AddCommand(newPCECommand())
	root.AddCommand(newDecodeCommand())
	root.AddCommand(newVTYCommand())
	root.AddCommand(newExplainCommand())
	root.AddCommand(newWatchCommand())
	return root
}
