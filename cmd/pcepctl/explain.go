package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/pathd-pcep/vty"
)

func newExplainCommand() *cobra.Command {
	var socket daemonSocket
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "explain [COLOR ENDPOINT]",
		Short: "Say why a policy or a PCE is down, and what to do",
		Long: `Say why a policy or a PCE is down, and what to do.

Each candidate path gets a verdict and a remedy, and so does each PCE. Naming one
policy also shows its last events.`,
		Example: "  pcepctl explain\n  pcepctl explain 7 192.0.2.3 --json",
		RunE: func(cmd *cobra.Command, args []string) error {
			command, err := explainCommand(args)
			if err != nil {
				return err
			}
			if asJSON {
				command += " json"
			}
			client, err := socket.dial(cmd.Context())
			if err != nil {
				return err
			}
			defer client.Close()
			text, err := askDaemon(cmd.Context(), client, command)
			if err != nil {
				return err
			}
			_, err = io.WriteString(cmd.OutOrStdout(), text)
			return err
		},
	}
	socket.addFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func explainCommand(args []string) (string, error) {
	const command = "show sr-te explain"
	if len(args) == 0 {
		return command, nil
	}
	if len(args) != 2 {
		return "", errors.New("name a policy by both color and endpoint, as in: explain 7 192.0.2.3")
	}
	color, err := strconv.ParseUint(args[0], 10, 32)
	if err != nil {
		return "", fmt.Errorf("the color %q is not a number from 0 to 4294967295", args[0])
	}
	endpoint, err := netip.ParseAddr(args[1])
	if err != nil || endpoint.Zone() != "" {
		return "", fmt.Errorf("the endpoint %q is not an IP address", args[1])
	}
	return fmt.Sprintf("%s color %d endpoint %s", command, color, endpoint), nil
}

// askDaemon runs a command that only pathd-pcep has.
func askDaemon(ctx context.Context, client *vty.Client, command string) (string, error) {
	reply, err := client.Run(ctx, command)
	switch {
	case err != nil:
		return "", err
	case reply.Status == vty.NoMatch:
		return "", errors.New("the daemon does not know this command: is it stock pathd?")
	case reply.Status != vty.Success:
		return "", errors.New(strings.Trim(reply.Text, "% \n"))
	}
	return reply.Text, nil
}
