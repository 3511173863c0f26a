/* All that eddyfem asks of PETSc. It is C so that the compiler checks each call against PETSc's own headers.
 * binding.rs declares these functions, and states what their callers must keep to. */

#include <petscksp.h>
#include <stdint.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "eddyfem needs a PETSc with real scalars of double precision"
#endif
#if defined(PETSC_USE_64BIT_INDICES)
#error "eddyfem needs a PETSc with 32-bit indices"
#endif
#if defined(PETSC_HAVE_MPIUNI) || !defined(PETSC_HAVE_HYPRE) || !defined(PETSC_HAVE_MUMPS)
#error "eddyfem needs a PETSc that was built with MPI, hypre and MUMPS"
#endif
_Static_assert(sizeof(PetscInt) == sizeof(int32_t) && sizeof(PetscScalar) == sizeof(double), "unknown types");

/* The factors of the two Schur terms. They are those of the crate's own solver: see iterative/schur.rs. */
#define LAPLACIAN_WEIGHT 0.6
#define MASS_WEIGHT 2.5

enum Verdict { CONVERGED, ITERATION_LIMIT, INDEFINITE, ZERO_PIVOT, OUT_OF_MEMORY, BREAKDOWN };

typedef struct {
  int32_t verdict, iterations;
  double residual;
  const char *reason;
} Outcome;

/* Overwrites y with the operator, or the preconditioner, times x. */
typedef void (*Callback)(void *context, int32_t is_preconditioner, const double *x, double *y);

typedef struct {
  PetscOptions options;
  Mat matrix;
  KSP ksp;
  Vec rhs, solution;
  /* The terms that stand in for the inverse of a Schur complement. */
  PC laplacian;
  Vec inverse_mass, work;
  double constant_weight;
  /* Of a system without a matrix, during a solve. */
  Callback callback;
  void *context;
} Solver;

static char message[1024];
static int has_started;

const char *eddyfem_message(void) { return message; }

static PetscErrorCode note_error(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                 PetscErrorType type, const char *text, void *context) {
  (void)comm, (void)line, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) snprintf(message, sizeof message, "%s (in %s)", text ? text : "an error", function);
  return code;
}

int32_t eddyfem_start(void) {
  PetscBool is_running;
  PetscCall(PetscInitialized(&is_running));
  if (is_running) return 0;
  PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  PetscCall(PetscInitializeNoArguments());
  has_started = 1;
  return 0;
}

void eddyfem_finish(void) {
  if (has_started) (void)PetscFinalize();
}

/* Runs a call with the solver's own options in place of the global ones, and with errors noted and not printed. */
#define GUARDED(solver, call)                                                                                          \
  do {                                                                                                                 \
    message[0] = 0;                                                                                                    \
    PetscCall(PetscPushErrorHandler(note_error, NULL));                                                                \
    PetscCall(PetscOptionsPush((solver)->options));                                                                    \
    PetscErrorCode code = (call);                                                                                      \
    PetscCall(PetscOptionsPop());                                                                                      \
    PetscCall(PetscPopErrorHandler());                                                                                 \
    return (int32_t)code;                                                                                              \
  } while (0)

static PetscErrorCode create(Solver *solver, MPI_Comm comm, PetscInt rows, const char *options) {
  PetscCall(PetscOptionsInsertString(solver->options, options));
  PetscCall(VecCreateMPIWithArray(comm, 1, rows, PETSC_DECIDE, NULL, &solver->rhs));
  PetscCall(VecCreateMPIWithArray(comm, 1, rows, PETSC_DECIDE, NULL, &solver->solution));
  PetscCall(KSPCreate(comm, &solver->ksp));
  return 0;
}

/* Without a communicator it is for this process alone. */
int32_t eddyfem_create(const MPI_Comm *comm, int32_t rows, const char *options, Solver **solver) {
  PetscCall(PetscNew(solver));
  PetscCall(PetscOptionsCreate(&(*solver)->options));
  GUARDED(*solver, create(*solver, comm ? *comm : PETSC_COMM_SELF, rows, options));
}

int32_t eddyfem_destroy(Solver *solver) {
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(PCDestroy(&solver->laplacian));
  PetscCall(MatDestroy(&solver->matrix));
  Vec *vectors[] = {&solver->rhs, &solver->solution, &solver->inverse_mass, &solver->work};
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(PetscOptionsDestroy(&solver->options));
  PetscCall(PetscFree(solver));
  return 0;
}

/* y = L⁻¹ x + x / mass + (the weight of a constant) Σ x, after Cahouet and Chabard. */
static PetscErrorCode apply_schur_terms(PC pc, Vec x, Vec y) {
  Solver *solver;
  PetscScalar sum;
  PetscCall(PCShellGetContext(pc, &solver));
  PetscCall(PCApply(solver->laplacian, x, y));
  PetscCall(VecPointwiseMult(solver->work, solver->inverse_mass, x));
  PetscCall(VecAXPY(y, 1.0, solver->work));
  PetscCall(VecSum(x, &sum));
  PetscCall(VecShift(y, solver->constant_weight * sum));
  /* PETSc's complement is C - B A⁻¹ Bᵀ. */
  PetscCall(VecScale(y, -1.0));
  return 0;
}

/* Replaces each entry by the greater of `least` and `offset + factor · entry`. */
static PetscErrorCode clamp_affine(Vec vector, double least, double offset, double factor) {
  PetscInt rows;
  PetscScalar *entries;
  PetscCall(VecGetLocalSize(vector, &rows));
  PetscCall(VecGetArray(vector, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = fmax(least, offset + factor * entries[i]);
  PetscCall(VecRestoreArray(vector, &entries));
  return 0;
}

/* The matrix of the squares of the entries of another. */
static PetscErrorCode square_entries(Mat matrix, Mat *squares) {
  PetscBool is_sequential;
  Mat parts[2] = {NULL, NULL};
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, squares));
  PetscCall(PetscObjectTypeCompare((PetscObject)*squares, MATSEQAIJ, &is_sequential));
  if (is_sequential) parts[0] = *squares;
  else PetscCall(MatMPIAIJGetSeqAIJ(*squares, &parts[0], &parts[1], NULL));
  for (int part = 0; part < 2 && parts[part]; part++) {
    MatInfo info;
    PetscScalar *entries;
    PetscCall(MatGetInfo(parts[part], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(parts[part], &entries));
    for (PetscInt k = 0; k < (PetscInt)info.nz_used; k++) entries[k] *= entries[k];
    PetscCall(MatSeqAIJRestoreArray(parts[part], &entries));
  }
  return 0;
}

/* With the diagonal D of A, and the share Θ of it that smooth vectors feel, L = B (Θ D)⁻¹ Bᵀ and mass = diag(B D⁻¹ Bᵀ) / (1 - Θ). */
static PetscErrorCode set_up_schur_terms(Solver *solver, KSP leading, KSP complement) {
  Mat schur, a, upper, lower, squares, weighted, laplacian;
  Vec diagonal, primal, response, inverse_shares;
  PetscScalar energy;
  PetscCall(KSPGetOperators(complement, &schur, NULL));
  PetscCall(MatSchurComplementGetSubMatrices(schur, &a, NULL, &upper, &lower, NULL));
  PetscCall(square_entries(lower, &squares));
  PetscCall(MatCreateVecs(lower, &diagonal, &inverse_shares));
  PetscCall(MatCreateVecs(lower, &primal, &solver->inverse_mass));
  PetscCall(MatCreateVecs(lower, &response, &solver->work));
  Vec lumped = solver->inverse_mass, work = solver->work;

  PetscCall(MatGetDiagonal(a, diagonal));
  PetscCall(VecCopy(diagonal, primal));
  PetscCall(VecReciprocal(primal));
  PetscCall(MatMult(squares, primal, lumped));
  /* 1 / Θ is the response to the diagonal. It jumps from node to node, so it is averaged around each multiplier, and back. */
  PetscCall(KSPSolve(leading, diagonal, response));
  PetscCall(VecAbs(response));
  PetscCall(VecPointwiseDivide(response, response, diagonal));
  PetscCall(MatMult(squares, response, inverse_shares));
  PetscCall(VecPointwiseDivide(inverse_shares, inverse_shares, lumped));
  PetscCall(clamp_affine(inverse_shares, 1e-3, 0.0, 1.0));
  PetscCall(MatMultTranspose(squares, inverse_shares, response));
  PetscCall(VecSet(work, 1.0));
  PetscCall(MatMultTranspose(squares, work, primal));
  PetscCall(VecPointwiseMult(primal, primal, diagonal));
  PetscCall(VecReciprocal(primal));
  PetscCall(VecPointwiseMult(response, response, primal));
  PetscCall(VecScale(response, LAPLACIAN_WEIGHT));
  PetscCall(MatDuplicate(upper, MAT_COPY_VALUES, &weighted));
  PetscCall(MatDiagonalScale(weighted, response, NULL));
  PetscCall(MatMatMult(lower, weighted, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &laplacian));

  PetscCall(VecReciprocal(inverse_shares));
  PetscCall(clamp_affine(inverse_shares, 0.01, 1.0, -1.0));
  PetscCall(VecPointwiseDivide(solver->inverse_mass, inverse_shares, lumped));
  PetscCall(VecScale(solver->inverse_mass, 1.0 / MASS_WEIGHT));

  /* With one pressure pinned, a constant on the others has almost no energy, which a mass matrix misses. */
  PetscCall(MatMult(upper, work, primal));
  PetscCall(KSPSolve(leading, primal, response));
  PetscCall(VecDot(primal, response, &energy));
  solver->constant_weight = energy > 0.0 ? 1.0 / energy : 0.0;

  PetscCall(PCCreate(PetscObjectComm((PetscObject)a), &solver->laplacian));
  PetscCall(PCSetOptionsPrefix(solver->laplacian, "laplacian_"));
  PetscCall(PCSetOperators(solver->laplacian, laplacian, laplacian));
  PetscCall(PCSetFromOptions(solver->laplacian));
  PetscCall(PCSetUp(solver->laplacian));

  Mat *matrices[] = {&squares, &weighted, &laplacian};
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(matrices[i]));
  Vec *vectors[] = {&diagonal, &primal, &response, &inverse_shares};
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(vectors[i]));
  return 0;
}

/* Gives the terms to the Schur complement of a field split, if the options have left its preconditioner a shell. */
static PetscErrorCode complete_split(Solver *solver, PC pc) {
  PCCompositeType type;
  KSP *inner;
  PC of_complement;
  PetscBool is_shell;
  PetscCall(PCFieldSplitGetType(pc, &type));
  if (type != PC_COMPOSITE_SCHUR) return 0;
  PetscCall(PCFieldSplitGetSubKSP(pc, NULL, &inner));
  KSP leading = inner[0], complement = inner[1];
  PetscCall(PetscFree(inner));
  PetscCall(KSPGetPC(complement, &of_complement));
  PetscCall(PetscObjectTypeCompare((PetscObject)of_complement, PCSHELL, &is_shell));
  if (!is_shell) return 0;
  PetscCall(set_up_schur_terms(solver, leading, complement));
  PetscCall(PCShellSetContext(of_complement, solver));
  PetscCall(PCShellSetApply(of_complement, apply_schur_terms));
  return 0;
}

static PetscErrorCode add_split(PC pc, const char *name, PetscInt first, PetscInt count) {
  IS rows;
  PetscCall(ISCreateStride(PetscObjectComm((PetscObject)pc), count, first, 1, &rows));
  PetscCall(PCFieldSplitSetIS(pc, name, rows));
  PetscCall(ISDestroy(&rows));
  return 0;
}

static PetscErrorCode set_matrix(Solver *solver, const int32_t *starts, const int32_t *columns, const double *values,
                                 int32_t primals, int32_t is_symmetric) {
  PetscInt first, end;
  PC pc;
  PetscBool is_split;
  PetscCall(VecGetOwnershipRange(solver->rhs, &first, &end));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)solver->rhs), &solver->matrix));
  PetscCall(MatSetSizes(solver->matrix, end - first, end - first, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(MatSetType(solver->matrix, MATAIJ));
  /* Each of these does nothing for the other's type. */
  PetscCall(MatSeqAIJSetPreallocationCSR(solver->matrix, starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(solver->matrix, starts, columns, values));
  PetscCall(MatSetOption(solver->matrix, MAT_SYMMETRIC, is_symmetric ? PETSC_TRUE : PETSC_FALSE));

  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &is_split));
  if (is_split) {
    PetscCall(add_split(pc, "u", first, primals));
    PetscCall(add_split(pc, "p", first + primals, end - first - primals));
  }
  PetscCall(KSPSetUp(solver->ksp));
  if (is_split) PetscCall(complete_split(solver, pc));
  return 0;
}

/* This rank's rows, compressed, of which the first `primals` are no multipliers. They are copied. */
int32_t eddyfem_set_matrix(Solver *solver, const int32_t *starts, const int32_t *columns, const double *values,
                           int32_t primals, int32_t is_symmetric) {
  GUARDED(solver, set_matrix(solver, starts, columns, values, primals, is_symmetric));
}

static PetscErrorCode call_back(Solver *solver, int32_t is_preconditioner, Vec x, Vec y) {
  const PetscScalar *given;
  PetscScalar *image;
  PetscCall(VecGetArrayRead(x, &given));
  PetscCall(VecGetArray(y, &image));
  solver->callback(solver->context, is_preconditioner, given, image);
  PetscCall(VecRestoreArray(y, &image));
  PetscCall(VecRestoreArrayRead(x, &given));
  return 0;
}

static PetscErrorCode apply_operator(Mat matrix, Vec x, Vec y) {
  Solver *solver;
  PetscCall(MatShellGetContext(matrix, &solver));
  return call_back(solver, 0, x, y);
}

static PetscErrorCode apply_preconditioner(PC pc, Vec x, Vec y) {
  Solver *solver;
  PetscCall(PCShellGetContext(pc, &solver));
  return call_back(solver, 1, x, y);
}

static PetscErrorCode set_shells(Solver *solver) {
  PetscInt rows;
  PC pc;
  PetscCall(VecGetLocalSize(solver->rhs, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)solver->rhs), rows, rows, PETSC_DECIDE, PETSC_DECIDE, solver, &solver->matrix));
  PetscCall(MatShellSetOperation(solver->matrix, MATOP_MULT, (void (*)(void))apply_operator));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, apply_preconditioner));
  return 0;
}

/* Makes the operator and the preconditioner those of the callback that each solve is given. */
int32_t eddyfem_set_shells(Solver *solver) { GUARDED(solver, set_shells(solver)); }

static PetscErrorCode judge(KSP ksp, Outcome *outcome) {
  KSPConvergedReason reason;
  PCFailedReason failure;
  PC pc;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(KSPGetResidualNorm(ksp, &outcome->residual));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  outcome->reason = KSPConvergedReasons[reason];
  if (reason > 0) outcome->verdict = CONVERGED;
  else if (reason == KSP_DIVERGED_ITS) outcome->verdict = ITERATION_LIMIT;
  else if (reason == KSP_DIVERGED_INDEFINITE_MAT || reason == KSP_DIVERGED_INDEFINITE_PC) outcome->verdict = INDEFINITE;
  else if (failure == PC_FACTOR_STRUCT_ZEROPIVOT || failure == PC_FACTOR_NUMERIC_ZEROPIVOT) outcome->verdict = ZERO_PIVOT;
  else if (failure == PC_FACTOR_OUTMEMORY) outcome->verdict = OUT_OF_MEMORY;
  else outcome->verdict = BREAKDOWN;
  return 0;
}

static PetscErrorCode solve(Solver *solver, double reduction, int32_t limit, double *rhs, double *x, Outcome *outcome) {
  PetscCall(KSPSetTolerances(solver->ksp, reduction, 0.0, PETSC_DEFAULT, limit > 0 ? limit : PETSC_DEFAULT));
  PetscCall(VecPlaceArray(solver->rhs, rhs));
  PetscCall(VecPlaceArray(solver->solution, x));
  PetscErrorCode code = KSPSolve(solver->ksp, solver->rhs, solver->solution);
  /* The arrays are the caller's, so they are given back whatever has happened. */
  PetscCall(VecResetArray(solver->solution));
  PetscCall(VecResetArray(solver->rhs));
  return code ? code : judge(solver->ksp, outcome);
}

/* Without a `limit`, that of the options holds. */
int32_t eddyfem_solve(Solver *solver, Callback callback, void *context, double reduction, int32_t limit, double *rhs,
                      double *x, Outcome *outcome) {
  solver->callback = callback;
  solver->context = context;
  GUARDED(solver, solve(solver, reduction, limit, rhs, x, outcome));
}

/* Whether PETSc has read the option of this name, which is given without its dash. */
int32_t eddyfem_has_read(Solver *solver, const char *name) {
  PetscBool is_used = PETSC_FALSE;
  return PetscOptionsUsed(solver->options, name, &is_used) == 0 && is_used;
}
