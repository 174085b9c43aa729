(** Verifies an enclosure from the differential equation. This is the Python checker's plant/enclosure.py. *)

From Svo Require Import OnsetRemainder KeptTangents.
From Svo Require Export Drives.

(** What is kept for a region: the expansions that its pieces may cite, and the newest onset's share of a remainder. *)
Record store := { made_expansions : list expansion; newest_onset : option (onset_bound * nat * matrix) }.
Definition empty_store := {| made_expansions := []; newest_onset := None |}.

(** Whether two onsets, or two enclosures, are written alike. *)
Definition same_onset (a b : onset_bound * nat) : {a = b} + {a <> b}.
Proof. compare_parts. Defined.

Definition same_enclosure (a b : enclosure) : {a = b} + {a <> b}.
Proof. repeat first [apply same_affine|apply same_number|apply Nat.eq_dec|apply list_eq_dec; intros|decide equality]. Defined.

(** A steady motion is one that switches at its first instant, from any plant. *)
Lemma switches_at_once V f g T x u x' : 0 < T -> motion V (steady g) T x u x' -> motion V (switching f 0 g) T x u x'.
Proof.
  intros Period (path & D & corners & Disturbance & Continuous & Start & End & Obeys).
  exists path, D, corners; do 4 (split; [assumption|]); intros j t Span Inside Regular.
  pose proof (Rmult_le_pos _ _ (pos_INR j) (Rlt_le _ _ (span_positive V T Period ltac:(lia)))) as Sign.
  unfold switching; destruct Rlt_dec; [lra|now apply Obeys].
Qed.

Section Verify.
  Variables (W : drive) (P : plant).

  (** What an onset adds to the remainder of an enclosure with so many slices. *)
  Definition onset_share (key : onset_bound * nat) : option matrix :=
    let (bound, slices) := key in
    onset_remainder W P (onset_degree bound) (longest_move bound) slices
      (switch_from bound) (earlier_parts bound) (switch_into bound) (later_parts bound).

  Definition store_holds (own : store) : Prop :=
    Forall (is_expansion W P) (made_expansions own) /\
    forall key extra, newest_onset own = Some (key, extra) -> onset_share key = Some extra.

  (** Makes further expansions, up to 2000 in all. *)
  Definition with_expansions (own : store) (requests : list expansion_request) : option store :=
    check (Z.of_nat (length (made_expansions own) + length requests) <=? 2000)%Z;
    do new <- map_all (fun asked => expand W P (asked_box asked) (asked_periods asked) (asked_degree asked)
                                      (asked_slices asked)) requests;
    Some {| made_expansions := made_expansions own ++ new; newest_onset := newest_onset own |}.

  (** They are expansions. *)
  Lemma with_expansions_sound own requests next : with_expansions own requests = Some next -> store_holds own ->
    store_holds next.
  Proof.
    unfold with_expansions; intros Made [Old Onset]; destruct Z.leb; [|discriminate].
    destruct map_all as [new|] eqn:New; [injection Made as <-|discriminate].
    split; [apply Forall_app; split; [exact Old|]|exact Onset].
    apply Forall_forall; intros X (asked & Expanded & _)%(map_all_from _ _ _ _ New).
    apply (expand_sound _ _ _ _ _ _ _ Expanded).
  Qed.

  (** An onset's share, which is found again only if the onset is another. *)
  Definition share_in (own : store) (key : onset_bound * nat) : option matrix :=
    match newest_onset own with
    | Some (old, extra) => if same_onset old key then Some extra else onset_share key
    | None => onset_share key
    end.

  Lemma share_in_spec own key : store_holds own -> share_in own key = onset_share key.
  Proof.
    unfold share_in; intros [_ Onset]; destruct (newest_onset own) as [[old extra]|]; [|reflexivity].
    destruct same_onset as [<-|]; [symmetry; now apply Onset|reflexivity].
  Qed.

  (** What must be left over of an enclosure's remainder, and the store after that. No onset acts in no time. *)
  Definition extra_for (own : store) (E : enclosure) : option (matrix * store) :=
    match its_onset E with
    | None => Some ([], own)
    | Some bound =>
        let key := (bound, slice_count E) in
        check leb (move_length E) (longest_move bound) && point_in (switch_from bound) (map fst (switch_from bound))
              && forallb (fun piece => contained (piece_range piece) (switch_into bound)) (pieces E);
        do extra <- share_in own key;
        Some (if is_zero (move_length E) then [] else extra,
              {| made_expansions := made_expansions own; newest_onset := Some (key, extra) |})
    end.

  (** The store stays true. *)
  Lemma extra_for_keeps own E extra next : extra_for own E = Some (extra, next) -> store_holds own -> store_holds next.
  Proof.
    unfold extra_for; intros Extra Holds; destruct (its_onset E) as [bound|]; [|now injection Extra as _ <-].
    destruct (_ && _); [|discriminate]; rewrite (share_in_spec _ _ Holds) in Extra.
    destruct onset_share as [share|] eqn:Share; [injection Extra as _ <-|discriminate].
    split; [apply Holds|now intros ? ? [= <- <-]].
  Qed.

  (** With that, each move that the enclosure is for is near the response at its last parameters. *)
  Lemma extra_for_sound own E extra next V count piece before after instant x u x' :
    extra_for own E = Some (extra, next) -> store_holds own -> resembles W V -> fits_drive W P count = true ->
    0 <= move_length E -> In piece (pieces E) -> within (piece_range piece) after ->
    before = after \/ (exists bound, its_onset E = Some bound /\ within (switch_from bound) before) ->
    motion V (switching (dynamics_at P before) instant (dynamics_at P after)) (move_length E) x u x' ->
    near_response W P V (slice_count E) after (move_length E) extra x u x'.
  Proof.
    unfold extra_for; intros Extra Holds Resembles Fits Sign Listed Within Begins Motion.
    assert (Exactly : is_response W V P after (move_length E) x u x' ->
                      near_response W P V (slice_count E) after (move_length E) [] x u x').
    { intro Response; exists x'; split; [exact Response|].
      split; [exact (motion_beyond _ _ Resembles _ _ _ _ _ Motion)|]; intros i _.
      rewrite sum_zero by (intros; rewrite number_at_nil; ring); apply abs_le_iff; lra. }
    destruct (its_onset E) as [bound|].
    - destruct (_ && _) eqn:Tests; [|discriminate]; rewrite (share_in_spec _ _ Holds) in Extra.
      apply andb_prop in Tests as [[Short%leb_true Corner%point_in_sound]%andb_prop Inside].
      apply (contained_sound _ _ _ (proj1 (forallb_forall _ _) Inside _ Listed)) in Within.
      destruct onset_share as [share|] eqn:Share; [injection Extra as <- _|discriminate].
      destruct (is_zero (move_length E)) eqn:Still.
      + apply is_zero_spec in Still; apply Exactly; rewrite Still in Motion |- *.
        exact (still_responds _ _ _ Resembles _ _ _ _ _ Motion).
      + assert (Period : 0 < move_length E <= longest_move bound).
        { split; [|exact Short]; destruct Sign as [Positive|Zero]; [exact Positive|].
          destruct (value_sign (move_length E)) as (scale & Scale & Value).
          with_strategy transparent [is_zero] unfold is_zero in Still; apply Z.eqb_neq, not_0_IZR in Still; nra. }
        destruct Begins as [->|(? & [= <-] & Earlier)].
        * rewrite switching_same in Motion.
          apply (switches_at_once _ (dynamics_at P (vector_of (map fst (switch_from bound)))) _ _ _ _ _ (proj1 Period)) in Motion.
          exact (onset_remainder_sound _ _ _ _ _ _ Resembles _ _ _ _ _ _ _ _ _ _ _ _ Share Corner Within Period Motion).
        * exact (onset_remainder_sound _ _ _ _ _ _ Resembles _ _ _ _ _ _ _ _ _ _ _ _ Share Earlier Within Period Motion).
    - injection Extra as <- _; destruct Begins as [->|(? & [=] & _)].
      rewrite switching_same in Motion.
      exact (Exactly (motion_responds _ _ _ Resembles _ _ _ _ _ _ Fits Sign Motion)).
  Qed.

  (** The expansion that a piece cites, or else one over the piece itself. *)
  Definition expansion_of (own : store) (E : enclosure) (piece : enclosed_piece) : option expansion :=
    match cited_expansion piece with
    | Some i => do X <- nth_error (made_expansions own) i; check (expansion_slices X =? slice_count E)%nat; Some X
    | None => expand W P (piece_range piece) (move_length E, move_length E) (point_degree E) (slice_count E)
    end.

  Lemma expansion_of_sound own E piece X : expansion_of own E piece = Some X -> store_holds own ->
    is_expansion W P X /\ expansion_slices X = slice_count E.
  Proof.
    unfold expansion_of; intros Found [All _]; destruct (cited_expansion piece) as [i|].
    - destruct nth_error as [cited|] eqn:Listed; [apply nth_error_In in Listed|discriminate].
      destruct (Nat.eqb_spec (expansion_slices cited) (slice_count E)); [injection Found as <-|discriminate].
      split; [exact (proj1 (Forall_forall _ _) All _ Listed)|assumption].
    - exact (expand_sound _ _ _ _ _ _ _ Found).
  Qed.

  (** The store after an enclosure, if each of its pieces passes. *)
  Definition verified (own : store) (E : enclosure) : option store :=
    do (extra, next) <- extra_for own E;
    do _ <- map_all (fun piece =>
              do X <- expansion_of own E piece;
              piece_check W P X (move_length E) (piece_range piece) (point_degree E) (piece_points piece) (remainder E) extra)
            (pieces E);
    Some next.

  (** The store after several. *)
  Fixpoint all_verified (own : store) (all : list enclosure) : option store :=
    match all with [] => Some own | E :: all => do next <- verified own E; all_verified next all end.
End Verify.

(** An enclosed move follows the model of any enclosure that has those points. *)
Lemma enclosed_follows St s E own x u x' (sizes := slice_spans St s (slice_count E)) :
  incl own (flat_map piece_points (pieces E)) -> encloses own (remainder E) (length sizes) (vector_of sizes) x u x' ->
  follows (model_after St s (enclosed_model St E)) x u x'.
Proof.
  intros Among (d & z & Small & Hull & Near).
  exists d, (fun i => x' i - z i); split; [apply bounded_iff, Small|]; split; [exact Near|].
  intros f Linear; destruct (hull_extreme _ _ f Hull Linear) as (v & (M & Listed & ->) & Larger).
  exists M; split; [exact (Among _ Listed)|].
  rewrite (linear_sum f z (fun i => x' i - z i) x' Linear); [lra|intro; ring].
Qed.

(** An enclosure that is verified holds the plant's moves. *)
Theorem verified_sound St C P own E next : sampled_by St = Some C -> own_plant St = Some P ->
  verified (stated_drive St C) P own E = Some next -> store_holds (stated_drive St C) P own ->
  store_holds (stated_drive St C) P next /\ holds_moves St E.
Proof.
  unfold verified; intros Sampled Plant Verified Holds.
  destruct extra_for as [[extra later]|] eqn:Extra; [|discriminate].
  destruct map_all eqn:Checks; [injection Verified as <-|discriminate].
  split; [exact (extra_for_keeps _ _ _ _ _ _ Extra Holds)|].
  intros ? s piece before after x x' Same Listed Within Begins (bounds & share & Scaled & _ & Motion).
  rewrite Sampled in Same; injection Same as <-; unfold plant_at in Motion; rewrite Plant in Motion.
  destruct (map_all_in _ _ _ _ Checks Listed) as (passed & Check & _).
  destruct expansion_of as [X|] eqn:Found; [|discriminate].
  destruct (expansion_of_sound _ _ _ _ _ _ Found Holds) as [Expansion Slices].
  pose proof (scaled_resembles _ C _ _ Scaled) as Resembles.
  destruct (slice_spans_spec _ C _ _ Scaled (slice_count E)) as [Count Spans].
  assert (Sign : 0 <= move_length E).
  { unfold piece_check in Check; destruct (leb zero (move_length E)) eqn:Sign; [|discriminate].
    apply leb_true in Sign; now rewrite value_zero in Sign. }
  destruct (sampled_plant_fits _ _ _ _ _ _ _ _ Expansion) as [Fits _].
  apply (extra_for_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Extra Holds Resembles Fits Sign Listed Within Begins) in Motion.
  apply (enclosed_follows _ _ _ (piece_points piece)); [intros M Own; apply in_flat_map; eauto|].
  rewrite Count; rewrite <- Slices in Motion, Spans |- *.
  exact (piece_check_near _ _ _ Resembles _ _ _ _ _ _ _ _ _ _ _ _ _ Expansion Check Spans Within Motion).
Qed.

(** * A region's step *)

(** Makes a step's expansions, and verifies each of its enclosures once. A discrete plant has none of either. *)
Definition store_after (St : statement) (own : store) (requests : list expansion_request) (all : list enclosure) :=
  match sampled_by St, own_plant St, requests, all with
  | _, _, [], [] => Some own
  | Some C, Some P, _, _ =>
      do made <- with_expansions (stated_drive St C) P own requests;
      all_verified (stated_drive St C) P made (nodup same_enclosure all)
  | _, _, _, _ => None
  end.

Definition is_true_store (St : statement) (own : store) : Prop :=
  forall C P, sampled_by St = Some C -> own_plant St = Some P -> store_holds (stated_drive St C) P own.

(** Nothing false is in an empty store. *)
Lemma empty_store_is_true St : is_true_store St empty_store.
Proof. split; [constructor|discriminate]. Qed.

(** After a step the store is still true, and the step's enclosures hold. *)
Theorem store_after_sound St own requests all next : store_after St own requests all = Some next ->
  is_true_store St own -> is_true_store St next /\ forall E, In E all -> holds_moves St E.
Proof.
  intros After Holds.
  assert (Cases : next = own /\ all = [] \/ exists C P made, sampled_by St = Some C /\ own_plant St = Some P /\
            with_expansions (stated_drive St C) P own requests = Some made /\
            all_verified (stated_drive St C) P made (nodup same_enclosure all) = Some next).
  { unfold store_after in After; destruct (sampled_by St) as [C|], (own_plant St) as [P|], requests, all; try discriminate.
    all: try (left; split; congruence).
    all: destruct with_expansions as [made|] eqn:Made; [right; now exists C, P, made|discriminate]. }
  destruct Cases as [[-> ->]|(C & P & made & Sampled & Plant & Made & Verified)]; [now split|].
  apply with_expansions_sound in Made; [|exact (Holds _ _ Sampled Plant)].
  enough (store_holds (stated_drive St C) P next /\ Forall (holds_moves St) (nodup same_enclosure all)) as [Next Each].
  { split; [intros C' P' Same Own; replace C' with C by congruence; now replace P' with P by congruence|].
    intros E Listed; now apply (proj1 (Forall_forall _ _) Each), nodup_In. }
  revert made Made Verified; induction (nodup same_enclosure all) as [|E later IH]; cbn [all_verified]; intros made Made Verified.
  - now injection Verified as <-.
  - destruct verified as [kept|] eqn:First; [|discriminate].
    destruct (verified_sound _ _ _ _ _ _ Sampled Plant First Made) as [Kept Moves].
    destruct (IH _ Kept Verified) as [Next Later]; split; [exact Next|now constructor].
Qed.
