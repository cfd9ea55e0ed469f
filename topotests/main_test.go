package topotests

import (
	"testing"

	"example.com/pathd-pcep/internal/lab/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }
