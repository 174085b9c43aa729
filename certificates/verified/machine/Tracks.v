(** One region through the log. *)

From Svo Require Import KeptTangents.
From Svo Require Export Lifted Groups APriori Witness.

(** The specification takes the a-priori bound for limits that are no smaller than [least_limits]. Soundness does not need that.
    If the parameters are states, there are [joint_records] in place of [cell_records]. *)
Record step_record := {
  new_expansions : list expansion_request;
  whole_enclosure : option enclosure; earlier_record : option enclosure; onset_record : option enclosure;
  divisions : option (list (list part)); cell_records : list cell_record; joint_records : option (list joint_record);
  new_norms : list norm_record; cites_a_priori : bool; least_limits : limits }.

(** [inputs_seen] and [outputs_seen] bound |u| before the last step, and |C x| up to it.
    For as long as the parameters are states there are [joint_cells], and [cells] has what those say of x. *)
Record track := {
  followed : region; steps : nat; cells : list cell; joint_cells : option (list joint_cell); last_sample : option sample;
  whole_model : option enclosure; earlier_model : option enclosure; switching_model : option enclosure;
  norms : list norm_record; inputs_seen : list number; outputs_seen : list (option number) }.

Definition new_track (St : statement) (width : nat) (r : region) :=
  let root := {| known_outliers := []; healthy := if earlier r then true else false; onset_range := (0, 0)%nat; frames := [] |} in
  {| followed := r; steps := 0; cells := [{| extent := range r; remaining := [range r]; sampled := None; cases := [root] |}];
     joint_cells := Some [{| own_box := range r; joint_cases := [root]; its_sources := no_sources |}];
     last_sample := None; whole_model := None; earlier_model := None; switching_model := None;
     norms := []; inputs_seen := repeat zero width; outputs_seen := repeat (Some zero) (length (noise St)) |}.

Definition own_limits (s : sample) := {| on_inputs := map abs (input s); on_outputs := map (option_map abs) (measured s) |}.
Definition both (a b : option number) := do a <- a; do b <- b; Some (max a b).

(** What one norm proves of a region that has a single model for all its moves. *)
Definition region_a_priori (St : statement) (start : frame) (r : region) (E : option enclosure) U Z (record : norm_record) :=
  do P <- own_plant St; check (if earlier r then false else true);
  do m <- fixed_model St P (range r) E; do sizes <- magnitude (known start); a_priori_of m (state_output St) sizes U Z record.

Definition successes {A B} (f : A -> option B) (l : list A) := flat_map (fun a => match f a with Some b => [b] | None => [] end) l.

(** The joint state that suits a sample's plant. *)
Definition lifting_at (St : statement) (start : frame) (s : option sample) : lifting :=
  {| plant_size := length (known start); reciprocals := match s with Some s => inverted (plant_at St s) | None => [] end |}.

(** Whether the track's joint cells, if it has any, have the joint state that suits the next sample. *)
Definition keeps_lifting (St : statement) (s : sample) (t : track) : bool :=
  match joint_cells t, last_sample t with
  | Some _, Some before => if list_eq_dec bool_dec (inverted (plant_at St before)) (inverted (plant_at St s)) then true else false
  | _, _ => true
  end.

(** The cells from which a step with parameters as states goes on. A fault's may have been about x alone until now. *)
Definition joint_before (St : statement) (n : lifting) (m : moment) (t : track) : option (list joint_cell) :=
  match joint_cells t, earlier (followed t), now m with
  | Some all, _, _ => Some all
  | None, Some _, S _ => map_all (restarted St (followed t) n) (cells t)
  | _, _, _ => None
  end.

(** The cells of a step whose record may divide them. *)
Definition divided_cells (St : statement) (record : step_record) (t : track) : option (list cell) :=
  match divisions record with
  | None => Some (cells t)
  | Some each => check constant St; option_map (@concat _) (zip_all (divide St) (cells t) each)
  end.

(** The cells after a step. Once the parameters are states, they stay so. *)
Definition advance_cells (St : statement) (n : lifting) (m : moment) (record : step_record) (t : track) : option (list cell * option (list joint_cell)) :=
  let r := followed t in
  match joint_records record with
  | Some records =>
      do all <- joint_before St n m t;
      do alive <- advance_joint St r n m all (divisions record) records; Some (map (as_cell St r n) alive, Some alive)
  | None =>
      check (if joint_cells t then (now m =? 0)%nat else true);
      do parts <- divided_cells St record t;
      do alive <- zip_all (advance_cell St r m) parts (cell_records record); Some (concat alive, None)
  end.

Definition advance (St : statement) (start : frame) (memory : nat) (ended : bool) (s : sample) (record : step_record) (t : track) : option track :=
  let r := followed t in
  let E := newer (whole_enclosure record) (whole_model t) in
  let U := pairwise max (on_inputs (least_limits record))
             match last_sample t with Some before => pairwise max (inputs_seen t) (map abs (input before)) | None => inputs_seen t end in
  let Z := pairwise both (seen St (least_limits record)) (pairwise both (outputs_seen t) (seen St (own_limits s))) in
  let all := norms t ++ new_norms record in
  do _ <- map_all (region_a_priori St start r E U Z) (new_norms record);
  let m := {| now := steps t; current := s; previous := last_sample t; first_frame := start; memory := memory;
              a_priori_now := if cites_a_priori record then lowest (successes (region_a_priori St start r E U Z) all) else None;
              earlier_enclosure := newer (earlier_record record) (earlier_model t);
              onset_enclosure := newer (onset_record record) (switching_model t); earlier_ended := ended |} in
  check keeps_lifting St s t;
  do (alive, joint) <- advance_cells St (lifting_at St start (Some s)) m record t;
  Some {| followed := r; steps := S (steps t); cells := alive; joint_cells := joint; last_sample := Some s; whole_model := E;
          earlier_model := earlier_enclosure m; switching_model := onset_enclosure m; norms := all; inputs_seen := U; outputs_seen := Z |}.

Definition cells_mention (record : step_record) : list (option enclosure) :=
  flat_map cell_mentions (cell_records record) ++ map part_enclosure (match divisions record with Some each => concat each | None => [] end).

Definition step_mentions (record : step_record) : list (option enclosure) :=
  whole_enclosure record :: earlier_record record :: onset_record record :: cells_mention record.

(** The track of a region that a separation's tests discard at the sample s, which is number k. *)
Definition tested_out (k : nat) (s : sample) (t : track) : track :=
  {| followed := followed t; steps := S k; cells := []; joint_cells := None; last_sample := Some s;
     whole_model := whole_model t; earlier_model := earlier_model t; switching_model := switching_model t;
     norms := norms t; inputs_seen := inputs_seen t; outputs_seen := outputs_seen t |}.

Definition cases_of (t : track) := flat_map cases (cells t).
Definition onset_of (t : track) := check forallb (fun c => negb (healthy c)) (cases_of t); Some (spanned (cases_of t)).

(** The box of each case's newest step. *)
Definition state_boxes (t : track) : list sides := map (fun c => match frames c with f :: _ => known f | [] => [] end) (cases_of t).

Definition proves_set (X : set) (t : track) : bool :=
  forallb (fun c => forallb (fun d => match frames d with
                                      | f :: _ => proves f (facets X) && lies_within (known f) (bounding_box X)
                                      | [] => false
                                      end) (cases c)) (cells t).

Fixpoint at_least (sizes own : list number) : bool :=
  match sizes, own with [], _ => true | a :: sizes, b :: own => leb b a && at_least sizes own | _, _ => false end.

Definition proves_bounds (St : statement) (start : frame) (L : limits) (records : list norm_record) (sizes : list number) (t : track) : bool :=
  match (do all <- map_all (region_a_priori St start (followed t) (whole_model t) (on_inputs L) (seen St L)) records; lowest all) with
  | Some own => at_least sizes own
  | None => false
  end.

Lemma own_limits_kept s : keeps_to (own_limits s) s.
Proof.
  split; [apply bounded_own|]; intros j size; simpl; rewrite nth_error_map; destruct nth_error as [[y|]|]; intros [= <-].
  exists y; reals; intuition lra.
Qed.

Lemma at_least_sound sizes : forall own x, at_least sizes own = true -> bounded own x -> bounded sizes x.
Proof.
  induction sizes; intros [|b own] x H; try easy; try (now intros _ [|]); simpl in H; succeed; rewrite !bounded_cons; reals; intuition (lra || eauto).
Qed.

Section Soundness.
  Variables (St : statement) (start : frame).
  Hypothesis Start : forall x, starts_in (initial St) x -> holds start x.

  (** A region that is no fault keeps to its a-priori bound, while the inputs and outputs keep to their limits. *)
  Lemma region_a_priori_sound log r T last E U Z record sizes k : admissible St log r T last -> trusted St E ->
    region_a_priori St start r E U Z record = Some sizes -> (k <= last)%nat -> (k < length log)%nat ->
    (forall j s, (j < k)%nat -> nth_error log j = Some s -> bounded U (vector_of (input s))) ->
    (forall j, (j <= k)%nat -> partly_bounded Z (times (state_output St) (state T j))) -> bounded sizes (state T k).
  Proof.
    unfold region_a_priori; intros A Trust H Le Length Inputs Seen; destruct (own_plant St) eqn:Plant; [|easy].
    destruct (earlier r) eqn:Healthy; [easy|]; destruct fixed_model eqn:Model; [|easy]; destruct magnitude eqn:Magnitude; [|easy].
    apply (a_priori_sound _ _ _ _ _ _ _ _ _ H); [eapply magnitude_sound, Magnitude; apply Start, A| |easy].
    intros j ?; destruct (nth_error log j) as [s|] eqn:Sample; [|apply nth_error_None in Sample; lia].
    exists (vector_of (input s)); split; [eauto|].
    eapply (fixed_model_sound _ _ _ _ _ s j A ltac:(lia) Sample); eauto using never_interrupted.
    - unfold plant_at; rewrite Plant; apply Model.
    - apply A; rewrite (no_fault _ _ _ _ _ A Healthy); lia.
  Qed.

  Theorem proves_bounds_sound L records sizes t log T k : proves_bounds St start L records sizes t = true -> trusted St (whole_model t) ->
    Forall (keeps_to L) log -> (k < length log)%nat -> admissible St log (followed t) T k -> bounded sizes (state T k).
  Proof.
    unfold proves_bounds; rewrite Forall_forall; intros H Trust Keeps Length A; destruct map_all as [all|] eqn:All; [|easy].
    destruct lowest eqn:Lowest; [|easy]; apply (at_least_sound _ _ _ H), (lowest_sound _ _ _ Lowest).
    intros own (record & Own & _)%(map_all_from _ _ _ _ All); eapply region_a_priori_sound; eauto.
    - intros j s _ I%nth_error_In; now apply Keeps.
    - intros j ?; destruct (nth_error log j) as [s|] eqn:Sample; [|apply nth_error_None in Sample; lia].
      eapply seen_sound; eauto using nth_error_In, explained_without_outliers.
  Qed.

  Variable log : list sample.

  (** One of the cells has the trajectory, and so has one of the joint cells if there are any. *)
  Definition has_cell (n : lifting) (r : region) (T : trajectory) (steps : nat) (plain : list cell) (joint : option (list joint_cell)) :=
    (exists c, In c plain /\ owns St log T steps c) /\
    forall all, joint = Some all -> exists c, In c all /\ jointly_owns St log r n T steps c.

  (** One of the cells from which a step goes on has the trajectory. *)
  Lemma joint_before_sound n T m t all : joint_before St n m t = Some all ->
    has_cell n (followed t) T (now m) (cells t) (joint_cells t) ->
    exists c, In c all /\ jointly_owns St log (followed t) n T (now m) c.
  Proof.
    unfold joint_before; intros Before [(c & Listed & Owns) Joint].
    destruct (joint_cells t); [now apply Joint|].
    destruct (earlier _); [|easy]; destruct (now m) as [|k]; [easy|].
    destruct (map_all_in _ _ _ _ Before Listed) as (joint & Restarted & InAll).
    exists joint; split; [exact InAll|].
    eapply restarted_sound; [exact Restarted|exact Owns].
  Qed.

  (** Dividing the cells loses no trajectory. *)
  Lemma divided_cells_sound T last record t parts k c : admissible St log (followed t) T last ->
    divided_cells St record t = Some parts -> (forall E, In E (cells_mention record) -> trusted St E) ->
    In c (cells t) -> owns St log T k c -> exists d, In d parts /\ owns St log T k d.
  Proof.
    unfold divided_cells, cells_mention; intros Admissible Parts Mentions Listed Owns.
    destruct (divisions record) as [each|]; [|injection Parts as <-; eauto].
    destruct (constant St); [|easy].
    destruct zip_all as [all|] eqn:Each; [|easy].
    injection Parts as <-.
    destruct (zip_all_in _ _ _ _ _ Each Listed) as (own & cs & Divide & InEach & InAll).
    eapply divide_sound in Divide as (d & InParts & Owned); eauto.
    - exists d; rewrite in_concat; eauto.
    - intros p InOwn; apply Mentions, in_app_iff; right.
      apply in_map, in_concat; eauto.
  Qed.

  (** A step loses no trajectory, in either form of the cells. *)
  Lemma advance_cells_sound n T last m record t alive joint : admissible St log (followed t) T last ->
    true_moment St log T last m -> advance_cells St n m record t = Some (alive, joint) ->
    (forall E, In E (cells_mention record) -> trusted St E) ->
    has_cell n (followed t) T (now m) (cells t) (joint_cells t) -> has_cell n (followed t) T (S (now m)) alive joint.
  Proof.
    unfold advance_cells; intros A M Advance Mentions HasCell; destruct (joint_records record) as [records|].
    - destruct joint_before as [all|] eqn:Before; [|easy].
      destruct (joint_before_sound _ _ _ _ _ Before HasCell) as (own & Listed & Jointly).
      destruct advance_joint as [cs|] eqn:Step; [|easy]; injection Advance as <- <-.
      destruct (advance_joint_sound _ _ _ _ _ _ A _ _ _ _ _ _ M Step Listed Jointly) as (d & Alive & Next & AsCell).
      split; [eauto using in_map|intros ? [= <-]; eauto].
    - destruct HasCell as [(c & Ic & Owns) _].
      destruct (if joint_cells t then _ else _); [|easy]; unfold cells_mention in Mentions.
      destruct divided_cells as [parts|] eqn:Parts; [|easy].
      destruct (zip_all (advance_cell _ _ _)) eqn:Alive; [|easy]; injection Advance as <- <-; split; [|easy].
      destruct (divided_cells_sound _ _ _ _ _ _ _ A Parts Mentions Ic Owns) as (d & Id & Owns').
      destruct (zip_all_in _ _ _ _ _ Alive Id) as (own & cs & Cell & ? & ?).
      eapply advance_cell_sound in Cell as (e & ? & ?); eauto; [exists e; rewrite in_concat; eauto|].
      intros E ?; apply Mentions, in_app_iff; left; apply in_flat_map; eauto.
  Qed.

  (** Before the first step a cell has no facts, so any joint state suits it. *)
  Lemma keeps_lifting_sound s t T : keeps_lifting St s t = true -> (last_sample t = None -> steps t = 0%nat) ->
    has_cell (lifting_at St start (last_sample t)) (followed t) T (steps t) (cells t) (joint_cells t) ->
    has_cell (lifting_at St start (Some s)) (followed t) T (steps t) (cells t) (joint_cells t).
  Proof.
    unfold keeps_lifting; intros Keeps First [Plain Joint]; split; [exact Plain|]; intros all Cells.
    rewrite Cells in Keeps; apply Joint in Cells; destruct (last_sample t) as [before|].
    - destruct list_eq_dec as [Same|]; [|easy].
      unfold lifting_at in *; now rewrite <- Same.
    - rewrite First in * by easy; destruct Cells as (c & Listed & Stays & d & InCases & [Label _] & NoFrames).
      exists c; split; [exact Listed|]; split; [exact Stays|].
      exists d; split; [exact InCases|]; split; [|exact NoFrames].
      split; [exact Label|discriminate].
  Qed.

  Definition tracks (t : track) :=
    trusted St (whole_model t) /\ trusted St (earlier_model t) /\ trusted St (switching_model t) /\
    match last_sample t with None => steps t = 0%nat | Some s => exists k, steps t = S k /\ nth_error log k = Some s end /\
    forall T last, admissible St log (followed t) T last -> (steps t <= S last)%nat ->
      has_cell (lifting_at St start (last_sample t)) (followed t) T (steps t) (cells t) (joint_cells t) /\
      (forall j s, (S j < steps t)%nat -> nth_error log j = Some s -> bounded (inputs_seen t) (vector_of (input s))) /\
      (forall j, (j < steps t)%nat -> partly_bounded (outputs_seen t) (times (state_output St) (state T j))).

  (** Before the first sample, a region's only case has each of its trajectories. *)
  Lemma new_track_tracks width r : tracks (new_track St width r).
  Proof.
    do 4 (split; [easy|]); simpl; intros T last A _; split; [|split; intros; lia].
    set (root := {| known_outliers := [] |}).
    pose proof (in_range _ _ _ _ _ A) as Stays.
    assert (Has : forall x, has_with St log T x 0 root).
    { split; [|easy]; split; [constructor|]; split; [easy|]; simpl.
      destruct (earlier r) eqn:NoFault; [lia|].
      split; [rewrite (no_fault _ _ _ _ _ A NoFault); lia|].
      destruct (at_the_onset _ _ _ _ _ A) as [Same|(_ & b & Fault & _)]; [now right|congruence]. }
    split.
    - eexists; split; [now left|]; split; [exact Stays|].
      split; [exists (range r); split; [now left|exact Stays]|]; split; [easy|].
      exists root; split; [now left|apply Has].
    - intros ? [= <-]; eexists; split; [now left|]; split; [exact Stays|].
      exists root; split; [now left|]; split; [apply Has|easy].
  Qed.

  (** A step loses no admissible trajectory. *)
  Theorem advance_sound memory ended s record t t' : advance St start memory ended s record t = Some t' -> nth_error log (steps t) = Some s ->
    (ended = true -> forall T last, admissible St log (followed t) T last -> (steps t <= last)%nat -> (onset T < steps t)%nat) ->
    (forall E, In E (step_mentions record) -> trusted St E) -> tracks t -> tracks t' /\ followed t' = followed t.
  Proof.
    unfold advance, step_mentions; intros H Sample Ended Mentions (Whole & Earlier & Switching & Previous & Dynamic).
    apply (trusted_newer _ _ _ (Mentions _ (or_introl eq_refl))) in Whole.
    apply (trusted_newer _ _ _ (Mentions _ (or_intror (or_introl eq_refl)))) in Earlier.
    apply (trusted_newer _ _ _ (Mentions _ (or_intror (or_intror (or_introl eq_refl))))) in Switching.
    set (U := pairwise max (on_inputs _) _) in *; set (Z := pairwise both (seen _ _) _) in *.
    destruct map_all; [|easy]; set (m := {| now := _ |}) in *.
    destruct keeps_lifting eqn:Keeps; [|easy].
    destruct advance_cells as [[alive joint]|] eqn:Alive; [|easy]; injection H as <-; split; [|easy].
    do 3 (split; [easy|]); split; [simpl; eauto|]; cbn [followed steps cells joint_cells last_sample inputs_seen outputs_seen]; intros T last A Le.
    destruct (Dynamic T last A ltac:(lia)) as (Owns & Inputs & Outputs).
    apply (keeps_lifting_sound s _ _ Keeps) in Owns; [|intro First; now rewrite First in Previous].
    assert (Inputs' : forall j s, (j < steps t)%nat -> nth_error log j = Some s -> bounded U (vector_of (input s))).
    { intros j s' ? N; unfold U; destruct (last_sample t); [|lia]; destruct Previous as (k & Steps & K).
      intros i v (? & ? & _ & (a & b & Ia & Ib & ->)%pairwise_nth & ->)%pairwise_nth; reals; apply Rmax_Rle; right; apply Rmax_Rle.
      destruct (Nat.eq_dec j k); [right; replace s' with s0 by congruence; now apply bounded_own|left; apply (Inputs j); (lia || easy)]. }
    assert (Outputs' : forall j, (j <= steps t)%nat -> partly_bounded Z (times (state_output St) (state T j))).
    { intros j ? i v ([?|] & [?|] & _ & Own & [= ->])%pairwise_nth; apply pairwise_nth in Own as ([a|] & [b|] & Ia & Ib & [= ->]).
      reals; apply Rmax_Rle; right; apply Rmax_Rle.
      destruct (Nat.eq_dec j (steps t)) as [->|]; [right|left; apply Outputs; (lia || easy)].
      eapply seen_sound, Ib; [apply own_limits_kept|]; eapply explained_without_outliers; eauto; lia. }
    split; [|split; [intros j ? ?; apply Inputs'; lia|intros; apply Outputs'; lia]].
    assert (M : true_moment St log T last m).
    { constructor; cbn [m now current previous first_frame a_priori_now earlier_enclosure onset_enclosure earlier_ended]; auto;
        [lia|apply Start, A| |intro; apply (Ended ltac:(easy) T last A); lia].
      destruct cites_a_priori; [|easy]; intros sizes Lowest; apply (lowest_sound _ _ _ Lowest); intros own (norm & _ & I)%in_flat_map.
      destruct region_a_priori eqn:Own; [|easy]; destruct I as [->|[]]; eapply region_a_priori_sound with (3 := Own); eauto; [lia|].
      apply nth_error_Some; congruence. }
    apply (advance_cells_sound _ T last m record t); auto.
    intros E ?; apply Mentions; now do 3 right.
  Qed.

  Lemma advance_counts memory ended s record t t' : advance St start memory ended s record t = Some t' -> steps t' = S (steps t).
  Proof. unfold advance; destruct map_all, keeps_lifting; try easy; destruct advance_cells as [[alive joint]|]; now intros [= <-]. Qed.

  Theorem proves_set_sound X t k T : tracks t -> steps t = S k -> proves_set X t = true -> admissible St log (followed t) T k ->
    satisfies (facets X) (state T k) /\ within (bounding_box X) (state T k).
  Proof.
    intros (_ & _ & _ & _ & Dynamic) Steps H A; destruct (Dynamic T k A ltac:(lia)) as ([(c & Ic & _ & _ & _ & d & Id & _ & Valid) _] & _).
    unfold proves_set in H; rewrite forallb_forall in H; apply H in Ic; rewrite forallb_forall in Ic; apply Ic in Id.
    specialize (Valid _ Steps); destruct (frames d); [easy|]; apply valid_head in Valid; apply andb_prop in Id as [? ?].
    split; [eapply proves_sound|eapply lies_within_sound]; eauto; apply Valid.
  Qed.

  Theorem state_boxes_sound t k T last : tracks t -> steps t = S k -> (k <= last)%nat -> admissible St log (followed t) T last ->
    exists b, In b (state_boxes t) /\ inside b (state T k).
  Proof.
    intros (_ & _ & _ & _ & Dynamic) Steps Time A.
    destruct (Dynamic T last A ltac:(lia)) as ([(c & Ic & _ & _ & _ & d & Id & _ & Valid) _] & _).
    eexists; split; [apply in_map, in_flat_map; eauto|].
    specialize (Valid _ Steps); cbn beta; destruct (frames d); [easy|]; apply (valid_head _ _ _ _ _ Valid).
  Qed.

  Theorem known_sound t T : tracks t -> admissible St log (followed t) T (pred (steps t)) ->
    (exists b, In b (flat_map remaining (cells t)) /\ stays T b) /\ (forall j, In j (shared (cases_of t)) -> outlier St log T j) /\
    (forall span, onset_of t = Some span -> (fst span <= onset T <= snd span)%nat).
  Proof.
    intros (_ & _ & _ & _ & Dynamic) A; destruct (Dynamic T _ A ltac:(lia)) as ([(c & Ic & _ & (b & ? & ?) & _ & d & Id & (_ & Outliers & Onset) & _) _] & _).
    assert (I : In d (cases_of t)) by (apply in_flat_map; eauto); split; [exists b; rewrite in_flat_map; eauto|]; split.
    - intros j J%(shared_spec _ _ _ I); now apply Outliers.
    - unfold onset_of; intros span Span; destruct forallb eqn:All; [|easy]; rewrite forallb_forall in All; specialize (All _ I).
      replace span with (spanned (cases_of t)) by congruence; pose proof (spanned_spec _ _ I); destruct (healthy d); [easy|lia].
  Qed.

  (** The outliers that all cases share are distinct, and among the samples that the track has taken. *)
  Theorem shared_sound t T : tracks t -> admissible St log (followed t) T (pred (steps t)) ->
    are_outliers St log T (pred (steps t)) (shared (cases_of t)).
  Proof.
    intros (_ & _ & _ & _ & Dynamic) Fits; split.
    - destruct (cases_of t); [constructor|apply NoDup_nodup].
    - destruct (Dynamic T _ Fits ltac:(lia)) as ([(c & InCells & _ & _ & _ & d & InCases & (_ & Outliers & _) & _) _] & _).
      assert (Listed : In d (cases_of t)) by (apply in_flat_map; eauto).
      intros j [Outlier Time]%(shared_spec _ _ _ Listed)%Outliers.
      split; [exact Outlier|lia].
  Qed.

  Theorem discard_sound t k T : tracks t -> steps t = S k -> cells t = [] -> ~ admissible St log (followed t) T k.
  Proof. intros (_ & _ & _ & _ & Dynamic) Steps None A; destruct (Dynamic T k A ltac:(lia)) as ([(c & I & _) _] & _); now rewrite None in I. Qed.
End Soundness.

(** Such a track has every trajectory, if none reaches step k. *)
Lemma tested_out_tracks St start log other k s t : tracks St start log t -> nth_error other k = Some s ->
  (forall T last, (k <= last)%nat -> ~ admissible St other (followed t) T last) -> tracks St start other (tested_out k s t).
Proof.
  intros (Whole & Earlier & Switching & _) Sample Never; do 3 (split; [assumption|]).
  split; [now exists k|]; intros T last Admissible Time.
  now destruct (Never T last (le_S_n _ _ Time)).
Qed.
