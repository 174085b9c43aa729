(** What the verified checker proves of a separation: inputs that tell the regions apart. *)

From Svo Require Export Spec.

(** The inputs of the samples 0 to N, as far as they bear on those samples; and a margin for each parameter, or none. *)
Record separation := { separating_inputs : list (list number); margins : list number }.
Definition last_tested (X : separation) : nat := pred (length (separating_inputs X)).

(** The log begins with samples that have those inputs. *)
Definition uses_inputs (X : separation) (log : list sample) : Prop :=
  forall k u, nth_error (separating_inputs X) k = Some u ->
    exists s, nth_error log k = Some s /\ forall a, (a < length u)%nat -> vector_of (input s) a = vector_of u a.

(** Each sample has each of the statement's measurements. *)
Definition all_measured (St : statement) (log : list sample) : Prop :=
  forall s j, In s log -> (j < length (noise St))%nat -> nth j (measured s) None <> None.

(** Some parameter is outside its range in b, by at least its margin. *)
Fixpoint is_away (margins : list number) (b : box) (p : vector) : Prop :=
  match b, margins with
  | (low, high) :: b, margin :: margins =>
      (let distance := Rmax (low - p 0%nat) (p 0%nat - high) in 0 < distance /\ margin <= distance)
      \/ is_away margins b (tail p)
  | _, _ => False
  end.

(** A plant of region r is always that far from every other region. With no margins, any plant will do. *)
Definition keeps_margin (St : statement) (X : separation) (r : region) (T : trajectory) : Prop :=
  margins X = [] \/
  forall other k, In other (regions St) -> name other <> name r -> is_away (margins X) (range other) (parameters T k).

Section Claims.
  (** [fits log r T last] says that T is admissible for the statement. *)
  Variables (St : statement) (fits : list sample -> region -> trajectory -> nat -> Prop) (X : separation).

  (** Under these inputs, if a plant of one region that keeps the margin gives a log with no measurement missing,
      then no other region has an admissible trajectory for it. *)
  Definition separates : Prop :=
    forall log r T other T', uses_inputs X log -> all_measured St log ->
      In r (regions St) -> fits log r T (last_tested X) -> keeps_margin St X r T ->
      In other (regions St) -> name other <> name r -> ~ fits log other T' (last_tested X).

  (** Under these inputs, a plant of any region keeps each measurement of those samples within its size. *)
  Definition bounds_outputs (sizes : list number) : Prop :=
    forall log r T k s j y, uses_inputs X log -> In r (regions St) -> fits log r T (last_tested X) ->
      (k <= last_tested X)%nat -> nth_error log k = Some s -> (j < length (noise St))%nat ->
      nth j (measured s) None = Some y -> Rabs y <= vector_of sizes j.

  (** Under these inputs, some log with no measurement missing fits both of two regions. *)
  Definition overlaps (r other : region) : Prop :=
    In r (regions St) /\ In other (regions St) /\ name other <> name r /\
    exists log T T', uses_inputs X log /\ all_measured St log /\
      fits log r T (last_tested X) /\ fits log other T' (last_tested X).
End Claims.
