(** A whole proof, a list of facts, and what the facts of a frame show. *)

From Svo Require Export Combine Predict Carry Move Split Branch Vertices Output.

(** A proof of a bound on c·x. Each constructor is a rule, with what the certificate gives it. *)
Inductive proof :=
| ByCharge
| ByCombine (ms : multipliers) (rest : proof)
| ByCarry (normal : list number) (each : option (list multipliers)) (rest : proof)
| ByMove (rest : proof)
| ByPredict (each : list multipliers)
| BySplit (axis : nat) (below above : proof)
| ByBranch (ago : nat) (row : list number * number) (below above : proof)
| ByVertices
| ByAPriori
| ByOutput (side : nat) (weights : list number).

(** The bound that a proof gives on c·x, at the newest of the frames. *)
Fixpoint bound (fs : list frame) (c : list number) (p : proof) : option number :=
  match fs, p with
  | f :: _, ByCharge => charge (known f) c
  | f :: _, ByCombine ms rest => do (c, b) <- combined f c ms; do v <- bound fs c rest; Some (add v b)
  | f :: (before :: _) as older, ByCarry normal each rest =>
      do b <- carry f before c normal each; do v <- bound older normal rest; Some (add v b)
  | f :: (_ :: _) as older, ByMove rest =>
      do (image, b) <- move f c;
      do v <- bound older image rest; Some (add v b)
  | f :: before :: _, ByPredict each => predict f before c each
  | f :: before :: older, BySplit i below above =>
      do v <- bound (f :: halved before i true :: older) c below;
      do w <- bound (f :: halved before i false :: older) c above;
      Some (max v w)
  | _ :: _, ByBranch ago row below above =>
      do one_side <- supposing fs ago row; do other_side <- supposing fs ago (opposite_row row);
      do v <- bound one_side c below; do w <- bound other_side c above; Some (max v w)
  | f :: _, ByVertices => do X <- origin (given f); over_initial X c
  | f :: _, ByAPriori => do sizes <- a_priori (given f); charge (around_zero sizes) c
  | f :: _, ByOutput side weights => output_rule f c side weights
  | _, _ => None
  end.

(** The bound is true. There is a case for each rule, in the order of [proof]. *)
Theorem bound_sound log x p : forall fs k c v, valid log x fs k -> bound fs c p = Some v -> dot c (x k) <= v.
Proof.
  induction p as [|ms p IH|normal each p IH|p IH|each|i below IHbelow above IHabove
                  |ago row below IHbelow above IHabove| | |side weights].
  all: intros [|f fs] k c v Valid Bound; [easy|].
  all: pose proof (valid_head _ _ _ _ _ Valid) as Holds; cbn [bound] in Bound.
  - (* charge *)
    apply (charge_sound _ (known f)); [apply Holds|].
    destruct fs; exact Bound.
  - (* combine *)
    assert (Sum : (do (c, b) <- combined f c ms; do v <- bound (f :: fs) c p; Some (add v b)) = Some v)
      by now destruct fs.
    clear Bound.
    destruct combined as [[rest b]|] eqn:Combined; [|easy].
    destruct bound as [rest_bound|] eqn:Rest; [|easy].
    injection Sum as <-.
    apply (combine_sound _ _ _ Holds) in Combined.
    apply (IH _ _ _ _ Valid) in Rest.
    reals; lra.
  - (* carry *)
    inversion Valid as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|].
    destruct carry as [b|] eqn:Carried; [|easy].
    destruct bound as [earlier_bound|] eqn:Rest; [|easy].
    injection Bound as <-.
    apply (carry_sound _ _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads) in Carried.
    apply (IH _ _ _ _ Before) in Rest.
    reals; lra.
  - (* move *)
    inversion Valid as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|].
    destruct (move f c) as [[image b]|] eqn:Moved; [|easy].
    destruct bound as [earlier_bound|] eqn:Rest; [|easy].
    injection Bound as <-.
    apply (move_sound _ _ _ _ _ _ Leads) in Moved.
    apply (IH _ _ _ _ Before) in Rest.
    reals; lra.
  - (* predict *)
    inversion Valid as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|].
    exact (predict_sound _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads Bound).
  - (* split *)
    destruct fs as [|before fs]; [easy|].
    destruct (bound _ c below) as [if_below|] eqn:First; [|easy].
    destruct (bound _ c above) as [if_above|] eqn:Second; [|easy].
    injection Bound as <-.
    rewrite value_max; apply Rmax_Rle.
    destruct (split_sound _ _ _ _ _ _ i Valid) as [IsBelow|IsAbove].
    + left; exact (IHbelow _ _ _ _ IsBelow First).
    + right; exact (IHabove _ _ _ _ IsAbove Second).
  - (* branch *)
    assert (Both : (do one_side <- supposing (f :: fs) ago row;
                    do other_side <- supposing (f :: fs) ago (opposite_row row);
                    do v <- bound one_side c below; do w <- bound other_side c above; Some (max v w)) = Some v)
      by now destruct fs.
    clear Bound.
    destruct (supposing _ _ row) as [one_side|] eqn:Below; [|easy].
    destruct (supposing _ _ (opposite_row row)) as [other_side|] eqn:Above; [|easy].
    destruct (bound one_side c below) as [if_below|] eqn:First; [|easy].
    destruct (bound other_side c above) as [if_above|] eqn:Second; [|easy].
    injection Both as <-.
    rewrite value_max; apply Rmax_Rle.
    destruct (branch_sound _ _ _ _ _ _ _ _ Valid Below Above) as [IsBelow|IsAbove].
    + left; exact (IHbelow _ _ _ _ IsBelow First).
    + right; exact (IHabove _ _ _ _ IsAbove Second).
  - (* vertices *)
    destruct Holds as (_ & _ & _ & _ & _ & Origin).
    destruct origin as [X|]; [|now destruct fs].
    apply (vertices_sound _ _ _ _ (Origin X eq_refl)).
    destruct fs; exact Bound.
  - (* a priori *)
    destruct Holds as (_ & _ & _ & _ & Prior & _).
    destruct a_priori as [sizes|]; [|now destruct fs].
    apply (charge_sound _ _ _ _ (inside_around_zero _ _ (Prior sizes eq_refl))).
    destruct fs; exact Bound.
  - (* output *)
    apply (output_sound _ _ _ side weights _ Holds).
    destruct fs; exact Bound.
Qed.

(** The inequality c·x <= b, with its proof. *)
Definition claim := (list number * number * proof)%type.

(** Checks each fact, and only then adds it to the newest frame. *)
Fixpoint establish (f : frame) (older : list frame) (claims : list claim) : option frame :=
  match claims with
  | [] => Some f
  | (c, b, p) :: claims =>
      do v <- bound (f :: older) c p; check leb v b; establish (state_fact f (c, b)) older claims
  end.

(** The frames stay true, as each fact is proved from those before it. *)
Theorem establish_sound log x older k claims : forall f g,
  valid log x (f :: older) k -> establish f older claims = Some g -> valid log x (g :: older) k.
Proof.
  induction claims as [|[[c b] p] claims IH]; cbn [establish]; intros f g Valid Established.
  - now injection Established as <-.
  - destruct bound as [v|] eqn:Bound; [|easy].
    destruct leb eqn:Suffices; [|easy].
    apply (bound_sound _ _ _ _ _ _ _ Valid) in Bound.
    refine (IH _ _ _ Established).
    apply (valid_replace _ _ f); [exact Valid|reflexivity|].
    apply (state_fact_holds _ _ _ (valid_head _ _ _ _ _ Valid)).
    simpl; reals; lra.
Qed.

(** The same for a frame that has none before it. *)
Lemma establish_alone f claims g x : holds f x -> establish f [] claims = Some g -> holds g x.
Proof.
  intros Holds Established.
  apply (valid_head [] (fun _ => x) g [] 0%nat).
  apply establish_sound with (2 := Established).
  now apply valid_oldest.
Qed.

(** The frame that starts afresh from some rows is true if they are. *)
Lemma stated_rows_hold H n x : satisfies H x -> holds (fold_left state_fact H (blank (unknown n) no_context)) x.
Proof.
  intro Rows.
  generalize (blank_holds _ _ _ (inside_unknown n x) (no_context_holds x)).
  generalize (blank (unknown n) no_context).
  induction Rows as [|row others Row _ IH]; simpl; intros f Holds.
  - exact Holds.
  - now apply IH, state_fact_holds.
Qed.

(** For each row, the frame states a fact with the same normal and no larger a bound. *)
Definition proves (f : frame) (H : rows) :=
  forallb (fun row => existsb (fun own => same (fst own) (fst row) && leb (snd own) (snd row)) (stated f)) H.

(** The rows then hold wherever the frame does. *)
Theorem proves_sound f H x : holds f x -> proves f H = true -> satisfies H x.
Proof.
  intros (_ & Stated & _) Proves.
  unfold satisfies, proves in *.
  rewrite Forall_forall, forallb_forall in *.
  intros row Listed.
  apply Proves, existsb_exists in Listed as (own & IsStated & [SameNormal NoLarger]%andb_prop).
  rewrite <- (same_dot _ _ _ SameNormal).
  apply Stated in IsStated.
  reals; lra.
Qed.

(** The frame states 0·x <= b with a negative b. *)
Definition contradicted (f : frame) := existsb (fun own => all_zero (fst own) && negb (leb zero (snd own))) (stated f).

(** No frame that is true of some state does. *)
Theorem contradicted_sound f x : holds f x -> contradicted f = false.
Proof.
  intros (_ & Stated & _).
  apply not_true_is_false.
  intros (own & IsStated & [NoNormal Negative%negb_true_iff]%andb_prop)%existsb_exists.
  unfold satisfies in Stated; rewrite Forall_forall in Stated.
  apply Stated in IsStated.
  rewrite dot_all_zero in IsStated by exact NoNormal.
  reals; lra.
Qed.

(** The facts about x(0), without the initial rows from which they follow. *)
Definition start (X : initial_set) (n : nat) (claims : list claim) : option frame :=
  let c := {| back := fun _ => None; applied := []; alternatives := []; a_priori := None; origin := Some X |} in
  do f <- establish (assume (blank (unknown n) c) match X with Rows H => H | _ => [] end) [] claims;
  do _ <- magnitude (known f); Some f.

(** They hold of every state in the initial set. *)
Theorem start_sound X n claims f x : start X n claims = Some f -> starts_in X x -> holds f x.
Proof.
  unfold start; intros Start Initial.
  destruct establish as [g|] eqn:Established; [|easy].
  destruct magnitude; [|easy].
  injection Start as <-.
  apply establish_alone with (2 := Established), assume_holds.
  - apply blank_holds; [apply inside_unknown|].
    (* Of the context, only the initial set says anything. *)
    repeat split; simpl; try easy.
    now intros own [= <-].
  - destruct X as [initial_rows| |]; [exact Initial|constructor..].
Qed.
