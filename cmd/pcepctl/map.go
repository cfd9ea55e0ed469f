package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

func newMapCommand() *cobra.Command {
	var socket daemonSocket
	var filter policyFilter
	var asSVG, whole bool
	var output string
	cmd := &cobra.Command{
		Use:   "map [COLOR] [ENDPOINT] [NAME]",
		Short: "Draw the network with the policies on it",
		Long: `Draw the network with the policies on it, hop by hop, and mark what is down.

The picture is in Graphviz's DOT, or in SVG, PNG or PDF, for which Graphviz must be installed.
Policies are chosen as in explain. Of a network of more than 60 routers, only the policies'
neighborhood is drawn.`,
		Example: `  pcepctl map -o network.svg
  pcepctl map --state inactive -o down.png`,
		RunE: func(cmd *cobra.Command, args []string) error {
			words, err := filter.words(args)
			if err != nil {
				return err
			}
			format := strings.ToLower(strings.TrimPrefix(filepath.Ext(output), "."))
			if asSVG {
				format = "svg"
			}
			picture, err := drawMap(cmd.Context(), &socket, words+keywordIf(whole, "all-routers"), format)
			if err != nil {
				return err
			}
			if output != "" {
				return os.WriteFile(output, picture, 0o644)
			}
			_, err = cmd.OutOrStdout().Write(picture)
			return err
		},
	}
	socket.addFlags(cmd)
	filter.addFlags(cmd, &socket)
	cmd.Flags().BoolVar(&whole, "all", false, "draw all routers, however many")
	cmd.Flags().BoolVar(&asSVG, "svg", false, "draw SVG, as for a file that ends in .svg")
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `file`, which ends in .svg, .png, .pdf or .dot")
	return cmd
}

// drawMap returns the picture in the format that a file's ending names; DOT for none.
func drawMap(ctx context.Context, socket *daemonSocket, filter, format string) ([]byte, error) {
	rendered := slices.Contains([]string{"svg", "png", "pdf"}, format)
	if !rendered && !slices.Contains([]string{"", "dot", "gv"}, format) {
		return nil, fmt.Errorf("a picture cannot be written as %q: let the file end in .svg, .png, .pdf or .dot", format)
	}
	client, err := socket.dial(ctx)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	text, err := askDaemon(ctx, client, "show sr-te map"+filter)
	if err != nil || !rendered {
		return []byte(text), err
	}
	var complaint bytes.Buffer
	dot := exec.CommandContext(ctx, "dot", "-T"+format)
	dot.Stdin, dot.Stderr = strings.NewReader(text), &complaint
	picture, err := dot.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, fmt.Errorf("%s needs Graphviz's dot (apt install graphviz); or write DOT, and render it elsewhere", strings.ToUpper(format))
	case err != nil:
		return nil, fmt.Errorf("dot: %w: %s", err, bytes.TrimSpace(complaint.Bytes()))
	}
	return picture, nil
}
