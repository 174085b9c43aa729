(** Looking back: what is known of the trajectories that fit the whole log, and the smoothed sets. *)

From Svo Require Import KeptTangents.
From Svo Require Export Logs Tracks Round.

(** The boxes of [BackFrom] have the oldest step first. *)
Inductive back_record :=
| BackFrom (boxes : list box)
| Halving (cell axis : nat) (cut_at : number)
| Round (cell : nat) (requests : list expansion_request) (all : list hindsight_claim).

(** [history] has the box of each case at each step, the newest first, unless the steps are too many.
    There is no [hindsight] until the region looks back. *)
Record past := { history : option (list (list sides)); hindsight : option (list back_cell); round_sources : sources }.

Definition most_kept := Z.to_nat 5000.
Definition no_past := {| history := Some []; hindsight := None; round_sources := no_sources |}.

Definition forgotten := {| history := None; hindsight := None; round_sources := no_sources |}.

(** Takes note of a track's newest step. *)
Definition remember (t : track) (p : past) :=
  {| history := do older <- history p; check (steps t <=? most_kept)%nat; Some (state_boxes t :: older); hindsight := None;
     round_sources := no_sources |}.

Definition forward_boxes (t : track) := flat_map remaining (cells t).
Definition values_left (t : track) (p : past) := match hindsight p with Some all => map its_values all | None => forward_boxes t end.

Fixpoint hold_history (all : list (list sides)) (boxes : list box) : bool :=
  match all, boxes with
  | [], [] => true
  | own :: all, b :: boxes => forallb (fun known => lies_within known b) own && hold_history all boxes
  | _, _ => false
  end.

Definition first_cell (t : track) (p : past) (boxes : list box) : option back_cell :=
  let states := rev' boxes in
  do all <- history p; do _ <- hd_error (forward_boxes t);
  check hold_history all states;
  Some {| its_values := around_all (forward_boxes t); its_states := states |}.

(** The parts of a cell below and above θ_axis = v. *)
Definition halves (St : statement) (r : region) (n : lifting) (c : back_cell) (axis : nat) (v : number) : option (back_cell * back_cell) :=
  let whole := held_box St r n (its_values c) in
  let part upper side := {| its_values := cut_to St r n (its_values c) (tightened whole axis upper side); its_states := its_states c |} in
  do (low, high) <- nth_error whole axis;
  check negb (leb v low) && negb (leb high v);
  Some (part true v, part false (neg v)).

Definition replaced {A} (i : nat) (new l : list A) := firstn i l ++ new ++ skipn (S i) l.

(** The first step that a round may use. A fault has one only if it has set in in every case: the step after its latest onset. *)
Definition first_usable (t : track) : option nat :=
  if earlier (followed t) then do span <- onset_of t; Some (S (snd span)) else Some 0%nat.

(** The expansions that a round cites, with the tangents of its moves. *)
Definition sources_for (St : statement) (start : frame) (kept : list sample) (t : track) (p : past) (record : back_record) :=
  match record, hindsight p with
  | Round i requests _, Some all =>
      let b := match nth_error all i with Some c => its_values c | None => [] end in
      prepared_for_log St (followed t) (lifting_at St start (last_sample t)) b (citing (Some requests) (round_sources p)) kept
  | _, _ => round_sources p
  end.

(** The cells after a record. [kept] has the samples, the newest first. *)
Definition cells_after (St : statement) (start : frame) (cache : sources) (kept : list sample) (t : track) (p : past) (record : back_record) :=
  let r := followed t in
  let n := lifting_at St start (last_sample t) in
  match record, hindsight p, first_usable t with
  | BackFrom boxes, None, _ => do c <- first_cell t p boxes; Some [c]
  | Halving i axis v, Some all, Some _ =>
      do c <- nth_error all i; do (lower, upper) <- halves St r n c axis v; Some (replaced i [lower] all ++ [upper])
  | Round i _ new, Some all, Some first =>
      do c <- nth_error all i;
      do cs <- round St r n start (shared (cases_of t)) first cache kept c new; Some (replaced i cs all)
  | _, _, _ => None
  end.

Definition look_back St start kept (t : track) (p : past) (record : back_record) : option past :=
  let cache := sources_for St start kept t p record in
  do all <- cells_after St start cache kept t p record;
  Some {| history := history p; hindsight := Some all; round_sources := cache |}.

(** Whether the set's rows are sides, and it holds the box. *)
Definition holds_box (X : set) (b : box) : bool :=
  let is_above row := match axis (fst row), charge (sides_of b) (fst row) with Some _, Some v => leb v (snd row) | _, _ => false end in
  forallb is_above (facets X) && contained b (bounding_box X).

Definition proves_smoothed (t : track) (p : past) (k : nat) (X : set) : bool :=
  match hindsight p with
  | None | Some [] => false
  | Some all =>
      (k <? steps t)%nat &&
      forallb (fun c => match nth_error (its_states c) (steps t - S k) with Some b => holds_box X b | None => false end) all
  end.

Lemma holds_box_sound X b x : holds_box X b = true -> within b x -> satisfies (facets X) x /\ within (bounding_box X) x.
Proof.
  intros [Rows Contained]%andb_prop Within; split; [|exact (contained_sound _ _ _ Contained Within)].
  rewrite forallb_forall in Rows; apply Forall_forall; intros row Above%Rows.
  destruct axis; [|easy]; destruct charge eqn:Charge; [|easy].
  apply (charge_sound _ _ _ _ (inside_sides_of _ _ Within)) in Charge; reals; lra.
Qed.

(** Whatever was true of some entry is true of one afterwards, if the new entries take the place of number i in that. *)
Lemma replaced_keeps {A} (P : A -> Prop) (l new further : list A) i old : nth_error l i = Some old ->
  (P old -> exists a, In a (new ++ further) /\ P a) -> (exists a, In a l /\ P a) -> exists a, In a (replaced i new l ++ further) /\ P a.
Proof.
  intros (front & back & -> & <-)%nth_error_split Keeps (a & Listed & Holds).
  assert (replaced (length front) new (front ++ old :: back) = front ++ new ++ back) as ->.
  { unfold replaced; clear; induction front; simpl in *; congruence. }
  apply in_app_iff in Listed as [Front|[->|Back]].
  - exists a; rewrite !in_app_iff; tauto.
  - destruct (Keeps Holds) as (b & New & Own); exists b; rewrite !in_app_iff in *; tauto.
  - exists a; rewrite !in_app_iff; tauto.
Qed.

Section Soundness.
  Variables (St : statement) (start : frame) (log : list sample).
  Hypothesis Start : forall x, starts_in (initial St) x -> holds start x.
  Let fits (t : track) := admissible St log (followed t).
  Let some_box_has (T : trajectory) (own : list sides) (k : nat) := exists b, In b own /\ inside b (state T k).

  Record past_holds (t : track) (p : past) : Prop := {
    history_holds : forall all, history p = Some all ->
      length all = steps t /\ forall T last, fits t T last -> (steps t <= S last)%nat -> along (some_box_has T) all;
    hindsight_holds : forall all T, hindsight p = Some all -> fits t T (pred (steps t)) -> exists c, In c all /\ back_owns T (steps t) c }.

  Lemma no_past_holds t : steps t = 0%nat -> past_holds t no_past.
  Proof. intro None; constructor; [now intros ? [= <-]|easy]. Qed.

  Theorem remember_sound t t' p : past_holds t p -> tracks St start log t' -> followed t' = followed t -> steps t' = S (steps t) ->
    past_holds t' (remember t' p).
  Proof.
    intros [History _] Tracks Same Steps; constructor; [|easy]; cbn [remember history]; intros all Remembered.
    destruct (history p) as [older|]; [|easy]; destruct Nat.leb; [|easy]; injection Remembered as <-.
    destruct (History _ eq_refl) as [Length Older]; split; [simpl; congruence|].
    intros T last Fits Time; split.
    - rewrite Length; apply (state_boxes_sound _ _ _ _ _ _ last Tracks Steps); [lia|exact Fits].
    - apply (Older T last); [unfold fits; now rewrite <- Same|lia].
  Qed.

  Lemma hold_history_sound T all : forall boxes, hold_history all boxes = true -> along (some_box_has T) all -> has_states T (length all) boxes.
  Proof.
    induction all as [|own all IH]; intros [|b boxes] Holds Along; try easy.
    apply andb_prop in Holds as [Newest Older]; destruct Along as [(known & Listed & Inside) Along].
    destruct (IH _ Older Along) as [Length States]; rewrite forallb_forall in Newest.
    split; [simpl; congruence|]; split; [|exact States].
    rewrite Length; exact (lies_within_sound _ _ _ Inside (Newest _ Listed)).
  Qed.

  Lemma first_cell_sound t p boxes c T : first_cell t p boxes = Some c -> tracks St start log t -> past_holds t p ->
    fits t T (pred (steps t)) -> back_owns T (steps t) c.
  Proof.
    unfold first_cell; intros First Tracks [History _] Fits.
    destruct (history p) as [all|]; [|easy]; destruct hd_error; [|easy].
    destruct hold_history eqn:States; [|easy]; injection First as <-; split.
    - destruct (known_sound _ _ _ _ _ Tracks Fits) as [(own & Listed & Stays) _].
      intros k SetIn; exact (around_all_sound _ _ _ Listed (Stays k SetIn)).
    - destruct (History _ eq_refl) as [Length Along]; rewrite <- Length.
      apply (hold_history_sound _ _ _ States), (Along _ _ Fits); lia.
  Qed.

  Lemma halves_sound r n T last steps c axis v lower upper : halves St r n c axis v = Some (lower, upper) ->
    admissible St log r T last -> back_owns T steps c -> back_owns T steps lower \/ back_owns T steps upper.
  Proof.
    unfold halves; intros Halves Fits [Stays States].
    destruct nth_error as [[low high]|]; [|easy]; destruct (_ && _); [|easy]; injection Halves as <- <-.
    pose proof (held_box_sound St r n _ _ Stays) as InBox.
    destruct (Rle_dec (held St r n T axis) v); [left|right]; (split; [|exact States]);
      apply (cut_to_sound _ _ _ _ _ _ Fits _ _ Stays), (tightened_sound _ _ _ _ _ InBox); reals; lra.
  Qed.

  (** From the first usable step on, the samples and the moves are the region's own. *)
  Lemma first_usable_sound t first T : first_usable t = Some first -> tracks St start log t -> fits t T (pred (steps t)) ->
    forall k, (first <= k)%nat -> settled T k.
  Proof.
    unfold first_usable; intros First Tracks Fits k Late.
    destruct (earlier (followed t)) eqn:Earlier.
    - destruct (onset_of t) as [span|] eqn:Span; [|easy]; injection First as <-.
      apply (known_sound _ _ _ _ _ Tracks Fits) in Span.
      apply settled_from; [|left]; lia.
    - apply settled_from; [rewrite (no_fault _ _ _ _ _ Fits Earlier); lia|].
      destruct (at_the_onset _ _ _ _ _ Fits) as [Same|(_ & b & Fault & _)]; [now right|congruence].
  Qed.

  (** No record loses a trajectory that fits the whole log. *)
  Theorem look_back_sound kept t p record p' : look_back St start kept t p record = Some p' ->
    along (fun s k => nth_error log k = Some s) kept -> tracks St start log t -> past_holds t p -> past_holds t p'.
  Proof.
    unfold look_back; intros Looked Kept Tracks Past.
    destruct cells_after as [new|] eqn:After; [|easy]; injection Looked as <-.
    constructor; [apply Past|]; intros ? T [= <-] Fits.
    pose proof (fun all Own => hindsight_holds _ _ Past all T Own Fits) as Before.
    unfold cells_after in After; destruct record as [boxes|i axis v|i requests claims], (hindsight p) as [all|]; try easy.
    - destruct first_cell as [c|] eqn:First; [|easy]; injection After as <-.
      exists c; split; [now left|now apply (first_cell_sound _ _ _ _ _ First)].
    - destruct first_usable; [|easy]; destruct nth_error as [c|] eqn:Nth; [|easy].
      destruct halves as [[lower upper]|] eqn:Halves; [|easy]; injection After as <-.
      apply (replaced_keeps _ _ _ _ _ _ Nth); [|now apply Before].
      intros [Lower|Upper]%(halves_sound _ _ _ _ _ _ _ _ _ _ Halves Fits); simpl; eauto.
    - destruct first_usable as [first|] eqn:First; [|easy]; destruct nth_error as [c|] eqn:Nth; [|easy].
      destruct round as [cs|] eqn:Narrowed; [|easy]; injection After as <-.
      rewrite <- (app_nil_r (replaced _ _ _)); apply (replaced_keeps _ _ _ _ _ _ Nth); [|now apply Before].
      rewrite app_nil_r; eapply round_sound with (5 := Narrowed).
      + exact Fits.
      + apply Start, Fits.
      + exact (shared_sound _ _ _ _ _ Tracks Fits).
      + exact (first_usable_sound _ _ _ First Tracks Fits).
      + reflexivity.
      + exact Kept.
  Qed.

  Theorem values_left_sound t p T : tracks St start log t -> past_holds t p -> fits t T (pred (steps t)) ->
    exists b, In b (values_left t p) /\ stays T b.
  Proof.
    unfold values_left; intros Tracks [_ Hindsight] Fits; destruct (hindsight p) as [all|].
    - destruct (Hindsight _ _ eq_refl Fits) as (c & Listed & Stays & _); eauto using in_map.
    - apply (known_sound _ _ _ _ _ Tracks Fits).
  Qed.

  Theorem proves_smoothed_sound t p k X T : proves_smoothed t p k X = true -> tracks St start log t -> past_holds t p ->
    fits t T (pred (length log)) -> satisfies (facets X) (state T k) /\ within (bounding_box X) (state T k).
  Proof.
    unfold proves_smoothed; intros Proves (_ & _ & _ & Previous & _) [_ Hindsight] Fits.
    assert (InLog : (steps t <= length log)%nat).
    { destruct (last_sample t); [|lia]; destruct Previous as (j & -> & Sample); apply nth_error_Some; congruence. }
    apply admissible_earlier with (log := log) (k := pred (steps t)) in Fits; [|lia|easy].
    destruct (hindsight p) as [all|]; [|easy]; destruct (Hindsight _ _ eq_refl Fits) as (c & Listed & _ & Length & States).
    destruct all; [easy|]; apply andb_prop in Proves as [Step%Nat.ltb_lt Each].
    rewrite forallb_forall in Each; apply Each in Listed; destruct nth_error as [own|] eqn:Nth in Listed; [|easy].
    apply (holds_box_sound _ _ _ Listed); apply (along_nth _ _ _ _ States) in Nth.
    now replace (length (its_states c) - S (steps t - S k))%nat with k in Nth by lia.
  Qed.
End Soundness.
