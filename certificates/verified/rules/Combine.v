(** The rule [combine]: subtract facts, with multipliers that are not negative. *)

From Svo Require Export Frames.

(** A fact of the step, or a row that a branch assumes there. Each kind is numbered from 0. *)
Inductive citation := OfFact (i : nat) | OfBranch (i : nat).

(** The rows to subtract, each with its weight. *)
Definition multipliers := list (citation * number).

(** The row that a citation names. The facts are kept newest first, but numbered from the oldest. *)
Definition cited (f : frame) (which : citation) :=
  match which with
  | OfFact i => check (i <? count f)%nat; nth_error (facts f) (count f - S i)
  | OfBranch i => nth_error (supposed f) i
  end.

(** Whatever can be cited is true. *)
Lemma cited_sound f x which row : holds f x -> cited f which = Some row -> dot (fst row) x <= value (snd row).
Proof.
  intros [[Facts Supposed] _] Cited.
  unfold satisfies in *; rewrite Forall_forall in Facts, Supposed.
  destruct which as [i|i]; cbn [cited] in Cited.
  - destruct (i <? count f)%nat; [|easy].
    exact (Facts _ (nth_error_In _ _ Cited)).
  - exact (Supposed _ (nth_error_In _ _ Cited)).
Qed.

(** Returns (c', b) with c·x <= c'·x + b. *)
Fixpoint combined (f : frame) (c : list number) (ms : multipliers) : option (list number * number) :=
  match ms with
  | [] => Some (c, zero)
  | (i, weight) :: ms =>
      check leb zero weight; do (normal, b) <- cited f i;
      do (rest, total) <- combined f (axpy c (neg weight) normal) ms; Some (rest, add (mul weight b) total)
  end.

(** A true row, times a weight that is not negative, is true. *)
Theorem combine_sound f x ms :
  holds f x -> forall c rest b, combined f c ms = Some (rest, b) -> dot c x <= dot rest x + b.
Proof.
  intro Holds.
  induction ms as [|[i weight] ms IH]; simpl; intros c rest b Combined.
  - injection Combined as <- <-; reals; lra.
  - destruct leb eqn:Sign; [|easy].
    destruct cited as [[normal bound]|] eqn:Cited; [|easy].
    destruct combined as [[left_over total]|] eqn:Rest; [|easy].
    injection Combined as <- <-.
    apply IH in Rest.
    apply (cited_sound _ _ _ _ Holds) in Cited; simpl in Cited.
    reals; nra.
Qed.
