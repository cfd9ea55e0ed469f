package pathif

import (
	"testing"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// runPrompt is run with a data plane that calls itself prompt, yet says nothing of label 16009.
func runPrompt(t *testing.T, test func(r *rig)) {
	t.Helper()
	run(t, func(r *rig) {
		r.plane.SetHealth(dataplane.Health{Prompt: true})
		r.resolves(false, 16009)
		test(r)
	})
}

// statesIn returns the state in each answer, which must all accept.
func statesIn(answers []exchange.Command) (states []srte.Oper) {
	for _, a := range answers {
		states = append(states, a.(exchange.Accepted).Path.Oper)
	}
	return states
}

func TestAnswerHasThePromptVerdictAndNoReportFollows(t *testing.T) {
	runPrompt(t, func(r *rig) {
		answered := r.accepted(create("good", 1, 100, 16002))
		equal(r.T, "state in the answer", answered.Oper, srte.OperActive)
		if r.path(1, 100) != answered {
			r.Error("the path was published again")
		}

		equal(r.T, "answers before the verdict", len(r.send(create("bad", 2, 100, 16009))), 0)
		r.plane.Emit(dataplane.Status{Key: key(2)})
		equal(r.T, "answers after it", statesIn(r.settle()), []srte.Oper{srte.OperDown})

		r.resolves(false, 16002)
		equal(r.T, "a later state", r.path(1, 100).Oper, srte.OperDown)
		equal(r.T, "the path that had left", answered.Oper, srte.OperActive)
	})
}

func TestAnswerDoesNotWaitForZebra(t *testing.T) {
	run(t, func(r *rig) {
		r.resolves(false, 16009)
		equal(r.T, "state in the answer", r.accepted(create("p", 1, 100, 16009)).Oper, srte.OperGoingUp)
	})
}

func TestLateVerdictHoldsAnswersInOrderAndNotForLong(t *testing.T) {
	runPrompt(t, func(r *rig) {
		answers := r.send(create("late", 1, 100, 16009), create("good", 2, 100, 16002))
		time.Sleep(verdictWait - time.Millisecond)
		equal(r.T, "early answers", len(answers)+len(r.settle()), 0)
		r.wantInstalled(2, 16002)
		time.Sleep(time.Millisecond)
		equal(r.T, "answers", statesIn(r.settle()), []srte.Oper{srte.OperGoingUp, srte.OperActive})
		r.resolves(true, 16009)
		equal(r.T, "the late state", r.path(1, 100).Oper, srte.OperActive)
	})
}

func TestWaitingAnswerKeepsItsOwnRequest(t *testing.T) {
	runPrompt(t, func(r *rig) {
		r.send(create("p", 1, 100, 16009))
		answers := r.send(exchange.Update{ID: 1, Segments: labels(16002)})
		equal(r.T, "states", statesIn(answers), []srte.Oper{srte.OperGoingUp, srte.OperActive})
		equal(r.T, "the first's segments", answers[0].(exchange.Accepted).Path.Segments, labels(16009))
		equal(r.T, "the second's", answers[1].(exchange.Accepted).Path.Segments, labels(16002))

		r.send(create("gone", 2, 100, 16009))
		equal(r.T, "answers to making and removing", len(r.send(exchange.Remove{ID: 2})), 2)
	})
}

func TestPathThatAReaderHasSeenStaysAsItWas(t *testing.T) {
	runPrompt(t, func(r *rig) {
		r.send(create("p", 1, 100, 16009))
		seen := r.state(1).Candidates[0].Path
		r.resolves(true, 16009)
		equal(r.T, "the reader's path", seen.Oper, srte.OperGoingUp)
		equal(r.T, "the controller's", r.path(1, 100).Oper, srte.OperActive)
	})
}
