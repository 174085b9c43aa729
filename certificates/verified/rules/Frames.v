(** What has been established about the state at one step, and at the steps before it. *)

From Svo Require Export Models.

(** What a step is given. Of each list among the [alternatives], one row at least holds. *)
Record context := {
  back : backward; applied : list number; alternatives : list rows;
  a_priori : option (list number); origin : option initial_set }.

(** [facts] has the newest first. [stated] has those that have a proof, and so count toward the box and the sets.
    [supposed] has the rows that a proof's branches assume at this step, the oldest first. *)
Record frame := { facts : rows; count : nat; supposed : rows; stated : rows; known : sides; given : context }.

(** At least one of the rows is true of x. *)
Definition one_holds (H : rows) (x : vector) := exists row, In row H /\ dot (fst row) x <= value (snd row).

(** What a step is given is true of x. *)
Definition context_holds (c : context) (x : vector) :=
  (forall H, In H (alternatives c) -> one_holds H x) /\
  (forall sizes, a_priori c = Some sizes -> bounded sizes x) /\
  (forall X, origin c = Some X -> starts_in X x).

(** All that a frame says is true of x. *)
Definition holds (f : frame) (x : vector) :=
  (satisfies (facts f) x /\ satisfies (supposed f) x) /\
  satisfies (stated f) x /\ inside (known f) x /\ context_holds (given f) x.

(** A context that gives nothing, a frame with no facts, and a box with no sides. *)
Definition no_context :=
  {| back := fun _ => None; applied := []; alternatives := []; a_priori := None; origin := None |}.
Definition blank (b : sides) (c : context) :=
  {| facts := []; count := 0; supposed := []; stated := []; known := b; given := c |}.
Definition unknown (n : nat) : sides := repeat (None, None) n.

(** These say nothing that could be false. *)
Lemma no_context_holds x : context_holds no_context x.
Proof. now repeat split. Qed.
Lemma inside_unknown n x : inside (unknown n) x.
Proof. now intros i s ->%nth_error_In%repeat_spec. Qed.
Lemma blank_holds b c x : inside b x -> context_holds c x -> holds (blank b c) x.
Proof.
  intros Inside Context.
  split; [split; constructor|].
  split; [constructor|].
  exact (conj Inside Context).
Qed.

(** Numbers further facts that need no proof. *)
Definition assume (f : frame) (H : rows) :=
  {| facts := rev_append H (facts f); count := length H + count f; supposed := supposed f;
     stated := stated f; known := known f; given := given f |}.

(** The frame stays true if those rows are. *)
Lemma assume_holds f H x : holds f x -> satisfies H x -> holds (assume f H) x.
Proof.
  intros ([Facts Supposed] & Rest) Rows.
  split; [|exact Rest].
  split; [|exact Supposed].
  simpl; rewrite rev_append_rev.
  apply Forall_app; auto using Forall_rev.
Qed.

(** If c is plus or minus a unit vector: which, and whether plus. *)
Fixpoint axis (c : list number) : option (nat * bool) :=
  match c with
  | [] => None
  | a :: c => if is_zero a then do (i, upper) <- axis c; Some (S i, upper)
              else check all_zero c;
                   if eqb a one then Some (0%nat, true) else check eqb a (neg one); Some (0%nat, false)
  end.

(** Such a c picks out that coordinate, with that sign. *)
Lemma axis_spec c : forall i upper x, axis c = Some (i, upper) -> dot c x = if upper then x i else - x i.
Proof.
  induction c as [|a c IH]; simpl; intros i upper x Axis; [easy|].
  destruct (is_zero a) eqn:Zero.
  - (* The entry that is not 0 comes later. *)
    destruct (axis c) as [[j sign]|]; [|easy].
    injection Axis as <- <-.
    rewrite (IH _ _ _ eq_refl), (is_zero_spec _ Zero).
    unfold tail; destruct sign; ring.
  - destruct (all_zero c) eqn:Others; [|easy].
    rewrite (dot_all_zero _ Others).
    destruct (eqb a one) eqn:Plus.
    + injection Axis as <- <-.
      rewrite (eqb_true _ _ Plus), value_one; ring.
    + destruct (eqb a (neg one)) eqn:Minus; [|easy].
      injection Axis as <- <-.
      rewrite (eqb_true _ _ Minus), value_neg, value_one; ring.
Qed.

(** Adds a fact that has a proof. If it bounds one coordinate, it tightens the box too. *)
Definition state_fact (f : frame) (row : list number * number) :=
  {| facts := row :: facts f; count := S (count f); supposed := supposed f; stated := row :: stated f;
     given := given f;
     known := match axis (fst row) with
              | Some (i, upper) => limit (known f) i upper (if upper then snd row else neg (snd row))
              | None => known f
              end |}.

(** The frame stays true if the fact is. *)
Lemma state_fact_holds f row x : holds f x -> dot (fst row) x <= value (snd row) -> holds (state_fact f row) x.
Proof.
  intros ([Facts Supposed] & Stated & Inside & Context) Row.
  split; [split; [now constructor|exact Supposed]|].
  split; [now constructor|].
  split; [simpl|exact Context].
  destruct axis as [[i upper]|] eqn:Axis; [|exact Inside].
  rewrite (axis_spec _ _ _ _ Axis) in Row.
  apply limit_sound; [exact Inside|].
  destruct upper; reals; lra.
Qed.

Section History.
  Variables (log : list sample) (x : nat -> vector).

  (** The frames, newest first, are true of the states from step k back. *)
  Inductive valid : list frame -> nat -> Prop :=
  | valid_oldest f k : holds f (x k) -> valid [f] k
  | valid_newer f g fs k s : holds f (x (S k)) -> leads (back (given f)) (x k) (x (S k)) ->
      nth_error log k = Some s -> applied (given f) = input s -> valid (g :: fs) k -> valid (f :: g :: fs) (S k).

  (** The newest frame is true of the state at step k. *)
  Lemma valid_head f fs k : valid (f :: fs) k -> holds f (x k).
  Proof. intro Valid; now inversion Valid. Qed.

  (** It may be replaced by any true frame that is given the same. *)
  Lemma valid_replace f g fs k : valid (f :: fs) k -> given g = given f -> holds g (x k) -> valid (g :: fs) k.
  Proof.
    intros Valid SameGiven Holds.
    inversion Valid as [|? before older j s _ Leads Sample Applied Before]; subst.
    - now apply valid_oldest.
    - apply valid_newer with (s := s); now rewrite ?SameGiven.
  Qed.

  (** The oldest frames may be forgotten. *)
  Lemma valid_shorter m : forall f fs k, valid (f :: fs) k -> valid (f :: firstn m fs) k.
  Proof.
    induction m as [|m IH]; intros f fs k Valid.
    - exact (valid_oldest _ _ (valid_head _ _ _ Valid)).
    - inversion Valid as [|? before older j s Holds Leads Sample Applied Before]; subst; simpl.
      + now apply valid_oldest.
      + apply valid_newer with (s := s); auto.
  Qed.
End History.
