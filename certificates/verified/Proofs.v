(** A whole proof, a list of facts, and what the facts of a frame show. *)

From Svo Require Export Combine Predict Carry Move Split Branch Vertices Output.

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
  | f :: (_ :: _) as older, ByMove rest => do (image, b) <- move f c; do v <- bound older image rest; Some (add v b)
  | f :: before :: _, ByPredict each => predict f before c each
  | f :: before :: older, BySplit i below above =>
      do v <- bound (f :: halved before i true :: older) c below; do w <- bound (f :: halved before i false :: older) c above; Some (max v w)
  | _ :: _, ByBranch ago row below above =>
      do one_side <- supposing fs ago row; do other_side <- supposing fs ago (opposite_row row);
      do v <- bound one_side c below; do w <- bound other_side c above; Some (max v w)
  | f :: _, ByVertices => do X <- origin (given f); over_initial X c
  | f :: _, ByAPriori => do sizes <- a_priori (given f); charge (around_zero sizes) c
  | f :: _, ByOutput side weights => output_rule f c side weights
  | _, _ => None
  end.

Theorem bound_sound log x p : forall fs k c v, valid log x fs k -> bound fs c p = Some v -> dot c (x k) <= v.
Proof.
  induction p; intros [|f fs] k c v V H; try easy; pose proof (valid_head _ _ _ _ _ V) as Holds; cbn [bound] in H.
  - eapply charge_sound; [apply Holds|destruct fs; apply H].
  - assert (E : (do (c, b) <- combined f c ms; do v <- bound (f :: fs) c p; Some (add v b)) = Some v) by now destruct fs.
    clear H; destruct combined as [[rest b]|] eqn:C; [|easy]; destruct bound eqn:B; succeed.
    apply (combine_sound _ _ _ Holds) in C; apply (IHp _ _ _ _ V) in B; reals; lra.
  - inversion V as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|]; destruct carry eqn:C; [|easy]; destruct bound eqn:B; succeed.
    apply (carry_sound _ _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads) in C; apply (IHp _ _ _ _ Before) in B; reals; lra.
  - inversion V as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|].
    destruct (move f c) as [[image b]|] eqn:Moved; [|easy].
    destruct bound as [earlier_bound|] eqn:Rest; [|easy].
    injection H as <-.
    apply (move_sound _ _ _ _ _ _ Leads) in Moved.
    apply (IHp _ _ _ _ Before) in Rest.
    reals; lra.
  - inversion V as [|? ? ? j ? _ Leads _ _ Before]; subst; [easy|].
    exact (predict_sound _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads H).
  - destruct fs as [|before fs]; [easy|]; succeed; reals; apply Rmax_Rle; destruct (split_sound _ _ _ _ _ _ axis V); eauto.
  - assert (Both : (do one_side <- supposing (f :: fs) ago row; do other_side <- supposing (f :: fs) ago (opposite_row row);
                    do v <- bound one_side c p1; do w <- bound other_side c p2; Some (max v w)) = Some v) by now destruct fs.
    clear H.
    destruct (supposing _ _ row) as [one_side|] eqn:Below; [|easy].
    destruct (supposing _ _ (opposite_row row)) as [other_side|] eqn:Above; [|easy].
    destruct (bound one_side c p1) eqn:First; [|easy].
    destruct (bound other_side c p2) eqn:Second; [|easy].
    injection Both as <-.
    reals; apply Rmax_Rle.
    destruct (branch_sound _ _ _ _ _ _ _ _ V Below Above); eauto.
  - destruct Holds as (_ & _ & _ & _ & _ & Origin); destruct fs, origin; try easy; eapply vertices_sound; eauto.
  - destruct Holds as (_ & _ & _ & _ & Prior & _); destruct fs, a_priori; try easy; eapply charge_sound; eauto using inside_around_zero.
  - eapply output_sound; [apply Holds|destruct fs; apply H].
Qed.

Definition claim := (list number * number * proof)%type.

(** Checks each fact, and only then adds it to the newest frame. *)
Fixpoint establish (f : frame) (older : list frame) (claims : list claim) : option frame :=
  match claims with
  | [] => Some f
  | (c, b, p) :: claims => do v <- bound (f :: older) c p; check leb v b; establish (state_fact f (c, b)) older claims
  end.

Theorem establish_sound log x older k claims : forall f g,
  valid log x (f :: older) k -> establish f older claims = Some g -> valid log x (g :: older) k.
Proof.
  induction claims as [|[[c b] p] claims IH]; cbn [establish]; intros f g V H; [now succeed|].
  destruct bound eqn:B; [|easy]; destruct leb eqn:Le; [|easy]; apply (bound_sound _ _ _ _ _ _ _ V) in B; refine (IH _ _ _ H).
  eapply valid_replace; eauto; apply state_fact_holds; [eauto using valid_head|simpl; reals; lra].
Qed.

Lemma establish_alone f claims g x : holds f x -> establish f [] claims = Some g -> holds g x.
Proof. intros; eapply (valid_head [] (fun _ => x) _ _ 0%nat), establish_sound; eauto; now constructor. Qed.

(** The frame that starts afresh from some rows is true if they are. *)
Lemma stated_rows_hold H n x : satisfies H x -> holds (fold_left state_fact H (blank (unknown n) no_context)) x.
Proof.
  intro Rows.
  generalize (blank_holds _ _ _ (inside_unknown n x) (no_context_holds x)).
  generalize (blank (unknown n) no_context).
  induction Rows; simpl; auto using state_fact_holds.
Qed.

Definition proves (f : frame) (H : rows) :=
  forallb (fun row => existsb (fun own => same (fst own) (fst row) && leb (snd own) (snd row)) (stated f)) H.

Theorem proves_sound f H x : holds f x -> proves f H = true -> satisfies H x.
Proof.
  intros (_ & Stated & _) P; unfold satisfies, proves in *; rewrite Forall_forall, forallb_forall in *.
  intros row (own & I & Test)%P%existsb_exists; apply Stated in I; succeed; reals; erewrite same_dot in I by eauto; lra.
Qed.

Definition contradicted (f : frame) := existsb (fun own => all_zero (fst own) && negb (leb zero (snd own))) (stated f).

Theorem contradicted_sound f x : holds f x -> contradicted f = false.
Proof.
  intros (_ & Stated & _); apply not_true_is_false; intros (own & I & Test)%existsb_exists.
  unfold satisfies in Stated; rewrite Forall_forall in Stated; apply Stated in I; apply andb_prop in Test as [Z N%negb_true_iff].
  rewrite dot_all_zero in I by easy; reals; lra.
Qed.

(** The facts about x(0), without the initial rows from which they follow. *)
Definition start (X : initial_set) (n : nat) (claims : list claim) : option frame :=
  let c := {| back := fun _ => None; applied := []; alternatives := []; a_priori := None; origin := Some X |} in
  do f <- establish (assume (blank (unknown n) c) match X with Rows H => H | _ => [] end) [] claims;
  do _ <- magnitude (known f); Some f.

Theorem start_sound X n claims f x : start X n claims = Some f -> starts_in X x -> holds f x.
Proof.
  unfold start; intros H In; destruct establish eqn:E; succeed; refine (establish_alone _ _ _ _ _ E).
  apply assume_holds; [apply blank_holds; [apply inside_unknown|]|destruct X; (easy || constructor)].
  repeat split; simpl; try easy; now intros ? [= <-].
Qed.
