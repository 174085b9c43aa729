(** A round of looking back. A cell is a box of parameters with a box of states at each step. The plant is made linear over
    those, and facts about the trajectories that fit the whole log then narrow them. *)

From Svo Require Import KeptTangents.
From Svo Require Export Hindsight.

(** * Lists with an entry for each step, the newest first *)

Fixpoint along {A} (P : A -> nat -> Prop) (l : list A) : Prop :=
  match l with [] => True | a :: older => P a (length older) /\ along P older end.

Lemma along_nth {A} (P : A -> nat -> Prop) l : forall i a, along P l -> nth_error l i = Some a -> P a (length l - S i)%nat.
Proof.
  induction l as [|newest older IH]; intros [|i] a Along Nth; try easy; destruct Along as [Newest Older].
  - injection Nth as <-; simpl; now rewrite Nat.sub_0_r.
  - exact (IH _ _ Older Nth).
Qed.

(** The newest entry is that of the last step. *)
Lemma along_newest {A} (P : A -> nat -> Prop) l k a : along P l -> length l = S k -> hd_error l = Some a -> P a k.
Proof.
  destruct l as [|newest older]; [easy|].
  now intros [Newest _] [= <-] [= <-].
Qed.

Fixpoint changed_at {A} (i : nat) (f : A -> A) (l : list A) : list A :=
  match l, i with [], _ => [] | a :: l, O => f a :: l | a :: l, S i => a :: changed_at i f l end.

Lemma changed_at_length {A} (f : A -> A) l : forall i, length (changed_at i f l) = length l.
Proof. induction l; intros [|i]; simpl; auto. Qed.

Lemma along_changed_at {A} (P : A -> nat -> Prop) f k l : (forall a, P a k -> P (f a) k) ->
  forall i, length l = S (i + k) -> along P l -> along P (changed_at i f l).
Proof.
  intro Keeps; induction l as [|a l IH]; intros [|i] Length Along; try easy; destruct Along as [Newest Older]; injection Length as Length.
  - split; [rewrite Length in *; auto|exact Older].
  - split; [now rewrite changed_at_length|now apply IH].
Qed.

(** * The round *)

(** [its_states] has the newest step first. *)
Record back_cell := { its_values : box; its_states : list box }.

Section Rules.
  (** A round may use the steps from [first] on. *)
  Variables (St : statement) (r : region) (n : lifting) (start : frame) (proved_outliers : list nat) (first : nat).

  (** A step with its strips, its constraints, the sides of its box, and [further] facts. *)
  Definition round_frame (l : linearisation) (s : sample) (states : box) (back : backward) (u : list number) (further : rows) (blind : bool) :=
    let whole := states ++ held_box St r n (over l) in
    let context := {| back := back; applied := u; alternatives := []; a_priori := None; origin := None |} in
    check (length states =? n)%nat;
    do H <- joint_strips St r n l s blind states (centres states);
    Some (assume (blank (sides_of whole) context) (H ++ side_rows 0 whole ++ further)).

  (** The frame of step k, for any group of samples that is trusted. It has its measurements if it is sure, or in the group. *)
  Definition trusting_frame (k : nat) (make : bool -> option frame) : option (list nat -> frame) :=
    do with_sample <- make false;
    if is_sure St proved_outliers k then Some (fun _ => with_sample)
    else do without_sample <- make true; Some (fun group => if listed k group then with_sample else without_sample).

  (** The frames from step k back. Each is made linear about the centre of its box. *)
  Fixpoint round_frames (l : linearisation) (k : nat) (log : list sample) (boxes : list box) : option (list (list nat -> frame)) :=
    match log, boxes with
    | s :: log, states :: boxes =>
        if (k <=? first)%nat then
          let further := if (k =? 0)%nat then map (on_states n) (rev (stated start)) else [] in
          do f <- trusting_frame k (round_frame l s states (fun _ => None) [] further); Some [f]
        else
          do before <- hd_error log; do states_before <- hd_error boxes;
          do back <- joint_move St r n l before s states_before (centres states_before);
          do f <- trusting_frame k (round_frame l s states back (input before) []);
          do older <- round_frames l (pred k) log boxes; Some (f :: older)
    | _, _ => None
    end.

  Definition evidence_of (all : list (list nat -> frame)) :=
    let given group := map (fun f => f group) all in {| sure_frames := given []; trusting := given |}.

  (** The boxes of the states and the box of θ, with one more conclusion. There are none after a contradiction. *)
  Definition with_conclusion (final : nat) (boxes : option (list box * box)) (c : conclusion) : option (list box * box) :=
    do (states, cut) <- boxes;
    match c with
    | Contradiction => None
    | Bound {| bound_step := k; bound_axis := i; bound_upper := upper; bound_value := v |} =>
        Some (if (i <? n)%nat then (changed_at (final - k) (fun b => tightened b i upper v) states, cut)
              else (states, tightened cut (i - n) upper v))
    end.

  (** The cell after a round, as a list of none or one. The [log] has the newest sample first. *)
  Definition round (cache : sources) (log : list sample) (c : back_cell) (claims : list hindsight_claim) : option (list back_cell) :=
    let final := pred (length log) in
    check (length log =? length (its_states c))%nat && (first <=? final)%nat;
    do fs <- round_frames (linearise St r n cache (its_values c)) final log (its_states c);
    do all <- map_all (conclude St n proved_outliers (evidence_of fs) final) claims;
    Some match fold_left (with_conclusion final) all (Some (its_states c, held_box St r n (its_values c))) with
         | Some (states, cut) => [{| its_values := cut_to St r n (its_values c) cut; its_states := states |}]
         | None => []
         end.
End Rules.

(** The trajectory is one of the cell's, which has boxes for so many steps. *)
Definition has_states (T : trajectory) (steps : nat) (boxes : list box) :=
  length boxes = steps /\ along (fun b k => within b (state T k)) boxes.
Definition back_owns (T : trajectory) (steps : nat) (c : back_cell) := stays T (its_values c) /\ has_states T steps (its_states c).

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (n : lifting) (start : frame) (T : trajectory) (last : nat).
  Variables (proved_outliers : list nat) (first : nat).
  Hypothesis Admissible : admissible St log r T last.
  Hypothesis Start : holds start (state T 0%nat).
  Hypothesis Proved : are_outliers St log T last proved_outliers.
  Hypothesis Settled : forall k, (first <= k)%nat -> settled T k.
  Context {cache : sources}.
  Let z := joint_state St r n T.
  Let is_sample (s : sample) (k : nat) := nth_error log k = Some s.

  (** Whichever frame a clean group is given, it is a blind one or that of a sample which is no outlier. *)
  Lemma trusting_frame_sound k make f group s : trusting_frame St proved_outliers k make = Some f ->
    clean St log T last group -> (k <= last)%nat -> is_sample s k ->
    exists blind, make blind = Some (f group) /\ (blind = false -> explains St T s k).
  Proof.
    unfold trusting_frame; intros Frame Clean Time Sample.
    destruct (make false) as [with_sample|] eqn:Measured; [|easy].
    destruct is_sure eqn:Sure.
    - injection Frame as <-; exists false; split; [exact Measured|].
      intros _; apply (is_sure_sound _ _ _ _ _ Admissible _ Proved _ Sure); [now left|exact Time|exact Sample].
    - destruct (make true) as [without_sample|] eqn:Blind; [|easy]; injection Frame as <-.
      destruct (listed k group) eqn:Trusted.
      + exists false; split; [exact Measured|].
        intros _; apply Clean; [now apply listed_spec|exact Time|exact Sample].
      + now exists true.
  Qed.

  (** So that frame holds. *)
  Lemma round_frame_sound b s states leading u further f k group :
    trusting_frame St proved_outliers k (round_frame St r n (linearise St r n cache b) s states leading u further) = Some f ->
    stays T b -> clean St log T last group -> (first <= k <= last)%nat -> is_sample s k -> within states (state T k) ->
    satisfies further (z k) -> holds (f group) (z k) /\ back (given (f group)) = leading /\ applied (given (f group)) = u.
  Proof.
    intros Trusting Stays Clean [Late Time] Sample InStates Further.
    destruct (trusting_frame_sound _ _ _ _ _ Trusting Clean Time Sample) as (blind & Frame & Explains).
    unfold round_frame in Frame; destruct (Nat.eqb_spec (length states) n) as [Length|]; [|easy].
    destruct joint_strips as [H|] eqn:Strips; [|easy]; injection Frame as <-; split; [|easy].
    pose proof (joint_box_sound St r n T _ _ _ Length InStates Stays) as InBox.
    apply assume_holds; [apply blank_holds; [now apply inside_sides_of|now repeat split]|].
    repeat (apply Forall_app; split).
    - apply (joint_strips_sound _ _ _ _ _ _ Admissible _ Stays _ _ _ _ _ _ Strips); auto.
    - now apply (side_rows_sound _ _ _ _ InBox).
    - exact Further.
  Qed.

  (** And each leads back to the one before. *)
  Lemma round_frames_sound b group : stays T b -> clean St log T last group ->
    forall samples k boxes fs, round_frames St r n start proved_outliers first (linearise St r n cache b) k samples boxes = Some fs ->
    (first <= k <= last)%nat -> length samples = S k -> along is_sample samples -> has_states T (S k) boxes ->
    valid log z (map (fun f => f group) fs) k.
  Proof.
    intros Stays Clean; induction samples as [|s samples IH]; [easy|].
    intros k [|states boxes] fs Frames Time [= Count] [Sample Samples] [Length Boxes]; [easy|].
    injection Length as Length; destruct Boxes as [InStates Boxes].
    rewrite Count in Sample; rewrite Length in InStates.
    cbn [round_frames] in Frames; destruct (Nat.leb_spec k first) as [Oldest|Newer].
    - destruct trusting_frame as [f|] eqn:Frame; [|easy]; injection Frames as <-.
      apply valid_oldest, (round_frame_sound _ _ _ _ _ _ _ _ _ Frame); auto.
      destruct (Nat.eqb_spec k 0) as [->|]; [|constructor].
      apply all_on_states, Forall_rev, Start.
    - destruct k as [|k]; [lia|]; cbn [pred] in Frames.
      destruct (hd_error samples) as [before|] eqn:Before; [|easy].
      destruct (hd_error boxes) as [states_before|] eqn:InBefore; [|easy].
      apply (along_newest _ _ _ _ Samples Count) in Before.
      apply (along_newest _ _ _ _ Boxes Length) in InBefore.
      destruct joint_move as [leading|] eqn:Move; [|easy].
      destruct trusting_frame as [f|] eqn:Frame; [|easy].
      destruct round_frames as [older|] eqn:Older; [|easy]; injection Frames as <-.
      apply IH in Older; [|lia|exact Count|exact Samples|now split].
      destruct (round_frame_sound _ _ _ _ _ _ _ _ _ Frame Stays Clean Time Sample InStates (Forall_nil _)) as (Holds & Leading & Applied).
      destruct older; [easy|]; apply valid_newer with (s := before); auto.
      rewrite Leading; apply (joint_move_sound _ _ _ _ _ _ Admissible _ Stays _ _ _ _ _ _ Move); [apply Settled; lia|lia|easy..].
  Qed.

  Let are_true (boxes : option (list box * box)) :=
    exists states cut, boxes = Some (states, cut) /\ has_states T (S last) states /\ within cut (held St r n T).

  (** A true conclusion leaves the trajectory in the boxes. *)
  Lemma with_conclusion_sound boxes c : is_met z last c -> are_true boxes -> are_true (with_conclusion n last boxes c).
  Proof.
    destruct c as [|[k i upper v]]; [easy|].
    intros [InLog Fact] (states & cut & -> & [Length States] & Cut).
    cbn [with_conclusion bound_step bound_axis bound_upper bound_value] in *; unfold z, joint_state in Fact.
    destruct (Nat.ltb_spec i n) as [OfState|OfTheta]; do 2 eexists; (split; [reflexivity|]).
    - rewrite joined_left in Fact by exact OfState.
      split; [split|exact Cut]; [now rewrite changed_at_length|].
      apply along_changed_at with (k := k); [intros; now apply tightened_sound|lia|exact States].
    - rewrite joined_right in Fact by exact OfTheta.
      split; [now split|now apply tightened_sound].
  Qed.

  (** So do several. *)
  Lemma with_conclusions_sound all : Forall (is_met z last) all ->
    forall boxes, are_true boxes -> are_true (fold_left (with_conclusion n last) all boxes).
  Proof.
    induction 1 as [|c all Met _ IH]; intros boxes Before; [exact Before|].
    now apply IH, with_conclusion_sound.
  Qed.

  (** A round neither drops the trajectory's cell, nor narrows it past the trajectory. *)
  Theorem round_sound samples c claims cs steps : round St r n start proved_outliers first cache samples c claims = Some cs ->
    last = pred steps -> along is_sample samples -> back_owns T steps c -> exists d, In d cs /\ back_owns T steps d.
  Proof.
    unfold round; intros Round Last Samples [Stays States].
    destruct (_ && _) eqn:Test; [apply andb_prop in Test as [Count%Nat.eqb_eq Late%Nat.leb_le]|easy].
    rewrite (proj1 States) in Count; rewrite Count, <- Last in Round, Late.
    destruct round_frames as [fs|] eqn:Frames; [|easy].
    assert (Steps : steps = S last) by (destruct samples; [easy|simpl in Count; lia]).
    rewrite Steps in Count, States |- *.
    assert (Valid : forall group, clean St log T last group -> valid log z (map (fun f => f group) fs) last).
    { intros group Clean; apply (round_frames_sound _ _ Stays Clean _ _ _ _ Frames); auto. }
    destruct map_all as [all|] eqn:Concluded; [|easy]; injection Round as <-.
    assert (Met : Forall (is_met z last) all).
    { apply Forall_forall; intros own (claim & Own & _)%(map_all_from _ _ _ _ Concluded).
      apply (conclude_sound _ _ _ _ _ _ _ _ _ _ Own Admissible Proved); [|exact Valid].
      now apply (Valid []). }
    destruct (with_conclusions_sound _ Met (Some (its_states c, held_box St r n (its_values c)))) as (states & cut & -> & InStates & InCut).
    - do 2 eexists; split; [reflexivity|].
      split; [exact States|now apply held_box_sound].
    - eexists; split; [now left|].
      split; [now apply (cut_to_sound _ _ _ _ _ _ Admissible)|exact InStates].
  Qed.
End Soundness.
