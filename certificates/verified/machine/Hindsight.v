(** One fact of a round, which may rest on later steps; and the weakest of several, each of which trusts a group of samples. *)

From Svo Require Export Linearised Groups.

(** * The rules for later steps *)

Fixpoint moves_in (p : proof) : nat :=
  match p with ByCombine _ rest => moves_in rest | ByCarry _ _ rest | ByMove rest => S (moves_in rest) | _ => O end.

(** Follows rules of which none ends a proof. Returns the frames at which they stop, and (c', b) with c·x <= c'·x' + b. *)
Fixpoint rewritten (fs : list frame) (c : list number) (p : proof) : option (list frame * list number * number) :=
  let continued older step rest := do (c, b) <- step; do (fs, c, v) <- rewritten older c rest; Some (fs, c, add v b) in
  match fs, p with
  | _, ByCharge => Some (fs, c, zero)
  | f :: _, ByCombine ms rest => continued fs (combined f c ms) rest
  | f :: (before :: _) as older, ByCarry normal each rest => continued older (do b <- carry f before c normal each; Some (normal, b)) rest
  | f :: (_ :: _) as older, ByMove rest => continued older (move f c) rest
  | _, _ => None
  end.

Theorem rewritten_sound log x k p : forall fs c fs' c' b, valid log x fs (moves_in p + k) -> rewritten fs c p = Some (fs', c', b) ->
  valid log x fs' k /\ dot c (x (moves_in p + k)%nat) <= dot c' (x k) + b.
Proof.
  induction p as [|ms rest IH|normal each rest IH|rest IH| | | | | |]; intros [|f fs] c fs' c' b Valid Result; try easy;
    try (now destruct fs); cbn [moves_in Nat.add] in *.
  - assert (Same : Some (f :: fs, c, zero) = Some (fs', c', b)) by now destruct fs.
    injection Same as <- <- <-; split; [exact Valid|reals; lra].
  - assert (Steps : (do (c, b) <- combined f c ms; do (fs, c, v) <- rewritten (f :: fs) c rest; Some (fs, c, add v b)) = Some (fs', c', b))
      by now destruct fs.
    clear Result; destruct combined as [[goal own]|] eqn:Combined; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Steps as <- <- <-.
    apply (combine_sound _ _ _ (valid_head _ _ _ _ _ Valid)) in Combined.
    destruct (IH _ _ _ _ _ Valid Rest); split; [easy|reals; lra].
  - inversion Valid as [|? ? ? ? ? _ Leads _ _ Before]; subst; [easy|]; cbn [rewritten] in Result.
    destruct carry eqn:Carried; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Result as <- <- <-.
    apply (carry_sound _ _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads) in Carried.
    destruct (IH _ _ _ _ _ Before Rest); split; [easy|reals; lra].
  - inversion Valid as [|? ? ? ? ? _ Leads _ _ Before]; subst; [easy|]; cbn [rewritten] in Result.
    destruct (move f c) as [[goal own]|] eqn:Moved; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Result as <- <- <-.
    apply (move_sound _ _ _ _ _ _ Leads) in Moved.
    destruct (IH _ _ _ _ _ Before Rest); split; [easy|reals; lra].
Qed.

Lemma valid_skipn log x k j : forall fs f older, valid log x fs (j + k) -> skipn j fs = f :: older -> valid log x (f :: older) k.
Proof.
  induction j as [|j IH]; intros fs f older Valid Skipped; [now rewrite <- Skipped|].
  inversion Valid as [|? ? ? ? ? _ _ _ _ Before]; subst.
  - now destruct j.
  - exact (IH _ _ _ Before Skipped).
Qed.

(** * Facts *)

(** That side of the box of (x, θ) is at most [at_most] at that step. With no side, 0 is. *)
Record hindsight_fact := { at_step : nat; of_side : option (nat * bool); at_most : number; ahead : proof; behind : proof }.

Definition normal_of (fact : hindsight_fact) := match of_side fact with Some (i, upper) => side_normal i upper | None => [] end.

(** The rules [ahead] turn the goal 0 into one at the fact's step. That is never negative, so it may be added to the fact's own.
    The newest frame is of step [final]. The ending of a proof may reach one step further back than its moves. *)
Definition confirms (fs : list frame) (final : nat) (fact : hindsight_fact) : bool :=
  let newest := (moves_in (ahead fact) + at_step fact)%nat in
  match skipn (final - newest) fs with
  | [] => false
  | f :: older =>
      let within_reach := firstn (moves_in (ahead fact) + moves_in (behind fact) + 1) older in
      match (do (fs, later, b) <- rewritten (f :: within_reach) [] (ahead fact);
             do v <- bound fs (axpy later one (normal_of fact)) (behind fact); Some (add v b)) with
      | Some v => (newest <=? final)%nat && leb v (at_most fact)
      | None => false
      end
  end.

Theorem confirms_sound log x fs final fact : valid log x fs final -> confirms fs final fact = true ->
  (at_step fact <= final)%nat /\ dot (normal_of fact) (x (at_step fact)) <= at_most fact.
Proof.
  unfold confirms; intros Valid Confirms.
  destruct skipn as [|f older] eqn:Skipped; [easy|].
  destruct rewritten as [[[own later] b]|] eqn:Ahead; [|easy].
  destruct bound as [v|] eqn:Behind; [|easy].
  apply andb_prop in Confirms as [InLog%Nat.leb_le Below].
  apply (valid_skipn log x (moves_in (ahead fact) + at_step fact)) in Skipped; [|now rewrite Nat.sub_add].
  destruct (rewritten_sound _ _ _ _ _ _ _ _ _ (valid_shorter _ _ _ _ _ _ Skipped) Ahead) as [Own NeverNegative].
  apply (bound_sound _ _ _ _ _ _ _ Own) in Behind.
  split; [lia|]; simpl in NeverNegative; reals; lra.
Qed.

(** * What a fact concludes *)

(** A side of the box of (x, θ) at a step. One of θ is the same at every step, and is given step 0. *)
Record side_bound := { bound_step : nat; bound_axis : nat; bound_upper : bool; bound_value : number }.
Inductive conclusion := Contradiction | Bound (b : side_bound).

Definition is_met (x : nat -> vector) (final : nat) (c : conclusion) : Prop :=
  match c with
  | Contradiction => False
  | Bound b => let v := x (bound_step b) (bound_axis b) in (bound_step b <= final)%nat /\ (if bound_upper b then v else - v) <= bound_value b
  end.

Definition concluded (n : nat) (fs : list frame) (final : nat) (fact : hindsight_fact) : option conclusion :=
  check confirms fs final fact;
  match of_side fact with
  | None => check negb (leb zero (at_most fact)); Some Contradiction
  | Some (i, upper) =>
      Some (Bound {| bound_step := if (i <? n)%nat then at_step fact else 0; bound_axis := i; bound_upper := upper; bound_value := at_most fact |})
  end.

(** A conclusion from true frames is true. *)
Lemma concluded_sound St log r (n : lifting) T fs final fact c : concluded n fs final fact = Some c ->
  valid log (joint_state St r n T) fs final -> is_met (joint_state St r n T) final c.
Proof.
  unfold concluded; intros Concluded Valid.
  destruct confirms eqn:Confirms; [|easy].
  destruct (confirms_sound _ _ _ _ _ Valid Confirms) as [InLog Fact]; unfold normal_of in Fact.
  destruct (of_side fact) as [[i upper]|].
  - injection Concluded as <-; rewrite dot_side_normal in Fact.
    cbn [is_met bound_step bound_axis bound_upper bound_value].
    destruct (Nat.ltb_spec i n) as [OfState|OfTheta]; [now split|].
    unfold joint_state in *; rewrite joined_right in * by exact OfTheta.
    split; [lia|exact Fact].
  - destruct (leb zero _) eqn:Negative; [easy|].
    exfalso; simpl in Fact; reals; lra.
Qed.

(** * Groups *)

Definition bounds_among := flat_map (fun c => match c with Bound b => [b] | Contradiction => [] end).

Definition same_side (a b : side_bound) :=
  (bound_step a =? bound_step b)%nat && (bound_axis a =? bound_axis b)%nat && Bool.eqb (bound_upper a) (bound_upper b).

(** What follows from each of some conclusions. Those that are no contradictions must bound the same side. *)
Definition weakest (all : list conclusion) : option conclusion :=
  let own := bounds_among all in
  match hd_error own with
  | None => Some Contradiction
  | Some first =>
      check forallb (same_side first) own;
      do v <- largest (map bound_value own);
      Some (Bound {| bound_step := bound_step first; bound_axis := bound_axis first; bound_upper := bound_upper first; bound_value := v |})
  end.

(** If one of them is true, so is the weakest. *)
Lemma weakest_sound x final all c weak : weakest all = Some weak -> In c all -> is_met x final c -> is_met x final weak.
Proof.
  unfold weakest; intros Weakest Listed Met; destruct c as [|b]; [easy|].
  assert (Among : In b (bounds_among all)) by (apply in_flat_map; exists (Bound b); simpl; auto).
  destruct hd_error as [first|] eqn:First; [|now destruct (bounds_among all)].
  destruct forallb eqn:Same; [rewrite forallb_forall in Same|easy].
  destruct largest as [v|] eqn:Largest; [|easy]; injection Weakest as <-.
  pose proof (largest_spec _ _ _ Largest (in_map bound_value _ _ Among)) as Weaker.
  apply Same, andb_prop in Among as [[Step%Nat.eqb_eq Axis%Nat.eqb_eq]%andb_prop Upper%eqb_prop].
  cbn [is_met bound_step bound_axis bound_upper bound_value] in *; rewrite Step, Axis, Upper.
  split; [apply Met|lra].
Qed.

(** A fact that rests on the sure samples alone; or several, each of which rests on a group of samples too. *)
Inductive hindsight_claim := Alone (fact : hindsight_fact) | ByGroups (groups : list (list nat * hindsight_fact)).

(** A round's frames: those with the sure measurements, and those that have a group's too. *)
Record evidence := { sure_frames : list frame; trusting : list nat -> list frame }.

Definition conclude (St : statement) (n : nat) (proved_outliers : list nat) (E : evidence) (final : nat) (claim : hindsight_claim) :=
  match claim with
  | Alone fact => concluded n (sure_frames E) final fact
  | ByGroups groups =>
      check has_a_clean_one St proved_outliers (map fst groups);
      do all <- map_all (fun '(group, fact) => concluded n (trusting E group) final fact) groups;
      weakest all
  end.

(** One group is clean. So its frames are true, and its fact, and the weakest fact. *)
Theorem conclude_sound St log r (n : lifting) T proved_outliers E final claim c :
  conclude St n proved_outliers E final claim = Some c ->
  admissible St log r T final -> are_outliers St log T final proved_outliers ->
  valid log (joint_state St r n T) (sure_frames E) final ->
  (forall group, clean St log T final group -> valid log (joint_state St r n T) (trusting E group) final) ->
  is_met (joint_state St r n T) final c.
Proof.
  intros Concluded Admissible Proved Sure Trusting; destruct claim as [fact|groups]; cbn [conclude] in Concluded.
  - exact (concluded_sound _ _ _ _ _ _ _ _ _ Concluded Sure).
  - destruct has_a_clean_one eqn:Pigeonhole; [|easy].
    destruct map_all as [all|] eqn:Each; [|easy].
    apply (has_a_clean_one_sound _ _ _ _ _ Admissible _ Proved) in Pigeonhole as (? & Listed & Clean).
    apply in_map_iff in Listed as ([group fact] & <- & Listed).
    destruct (map_all_in _ _ _ _ Each Listed) as (own & Own & InAll).
    apply (weakest_sound _ _ _ _ _ Concluded InAll).
    exact (concluded_sound _ _ _ _ _ _ _ _ _ Own (Trusting _ Clean)).
Qed.
