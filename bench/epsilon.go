package main

import (
	"context"
	"errors"
)

const epsilonGroup = "epsilon"

func (b *bench) studyEpsilon(context.Context) error { return errors.ErrUnsupported }
