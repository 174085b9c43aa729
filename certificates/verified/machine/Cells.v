(** Cells of constant parameters: dividing them, and ruling out parts of them by the steps that have been taken. *)

From Svo Require Export Cases.

(** [remaining] are the parts of the cell's box that are not ruled out. *)
Record cell := { extent : box; remaining : list box; sampled : option enclosure; cases : list case }.
Record part := { part_box : box; part_enclosure : option enclosure; refutation : option claim }.

(** In [sieve], and in a list of divisions, no parts means that the box stays whole. *)
Record cell_record := {
  own_enclosure : option enclosure; case_records : list (option case_record); merges : list merge_record;
  sieve : option (list (list part)); around : option part }.

Definition newer {A} (new old : option A) := if new then new else old.
Definition of_part (p : part) (boxes : list box) (cs : list case) :=
  {| extent := part_box p; remaining := boxes; sampled := part_enclosure p; cases := cs |}.

Definition divide (St : statement) (c : cell) (parts : list part) : option (list cell) :=
  match parts with
  | [] => Some [c]
  | _ => check constant St && divides (map part_box parts) (extent c); Some (map (fun p => of_part p [part_box p] (cases c)) parts)
  end.

(** The frames, with each move made by another model. *)
Fixpoint remodelled (m : model) (fs : list frame) : list frame :=
  match fs with
  | f :: (before :: _) as older =>
      let c := given f in
      {| facts := facts f; count := count f; supposed := supposed f; stated := stated f; known := known f;
         given := {| back := fun goal => do back <- images m (applied c) (known before); back goal;
                     applied := applied c; alternatives := alternatives c; a_priori := a_priori c; origin := origin c |} |} :: remodelled m older
  | _ => fs
  end.

(** The part's box as a list of none or one: none if it is refuted. *)
Definition sifted (St : statement) (P : plant) (fs : list frame) (p : part) : option (list box) :=
  match refutation p with
  | None => Some [part_box p]
  | Some (c, b, proof) =>
      do m <- fixed_model St P (part_box p) (part_enclosure p); do v <- bound (remodelled m fs) c proof;
      check all_zero c && leb v b && negb (leb zero b); Some []
  end.

Definition sift (St : statement) (P : plant) (fs : list frame) (b : box) (parts : list part) : option (list box) :=
  match parts with
  | [] => Some [b]
  | _ => check divides (map part_box parts) b; do boxes <- map_all (sifted St P fs) parts; Some (concat boxes)
  end.

Definition sieved (St : statement) (r : region) (c : cell) (record : option (list (list part))) : option (list box) :=
  match record, own_plant St, earlier r, cases c with
  | None, _, _, _ => Some (remaining c)
  | Some divisions, Some P, None, [only] =>
      check constant St; do boxes <- zip_all (sift St P (frames only)) (remaining c) divisions; Some (concat boxes)
  | _, _, _, _ => None
  end.

Definition may_narrow (St : statement) (cs : list case) : bool :=
  match own_plant St, cs with Some _, [_] => constant St | _, _ => false end.

(** The cell after a step, as a list of none or one. *)
Definition advance_cell (St : statement) (r : region) (m : moment) (c : cell) (record : cell_record) : option (list cell) :=
  let E := newer (own_enclosure record) (sampled c) in
  do cs <- advance_cases St r m (extent c) E (cases c) (case_records record) (merges record);
  do boxes <- sieved St r {| extent := extent c; remaining := remaining c; sampled := E; cases := cs |} (sieve record);
  do c <- match around record with
          | None => Some {| extent := extent c; remaining := boxes; sampled := E; cases := cs |}
          | Some p => check may_narrow St cs && forallb (fun b => contained b (part_box p)) boxes; Some (of_part p boxes cs)
          end;
  Some match cs, boxes with [], _ | _, [] => [] | _, _ => [c] end.

Definition cell_mentions (record : cell_record) : list (option enclosure) :=
  own_enclosure record :: map part_enclosure (match around record with Some p => [p] | None => [] end ++
                                              match sieve record with Some divisions => concat divisions | None => [] end).

Lemma trusted_newer St E F : trusted St E -> trusted St F -> trusted St (newer E F).
Proof. now destruct E. Qed.

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St log r T last.

  Definition stays (b : box) := forall k, (onset T <= k)%nat -> within b (parameters T k).
  Definition trusts (parts : list part) := forall p, In p parts -> trusted St (part_enclosure p).

  (** The trajectory is one of the cell's. *)
  Definition owns (steps : nat) (c : cell) :=
    stays (extent c) /\ (exists b, In b (remaining c) /\ stays b) /\ trusted St (sampled c) /\
    exists d, In d (cases c) /\ has St log T steps d.

  Lemma no_fault : earlier r = None -> onset T = 0%nat.
  Proof.
    intro E; destruct (onset T) eqn:O; [easy|]; destruct (in_earlier _ _ _ _ _ Admissible 0%nat) as (? & ? & _); [lia|congruence].
  Qed.

  Lemma stays_in_a_part parts b : constant St = true -> divides (map part_box parts) b = true -> stays b ->
    exists p, In p parts /\ stays (part_box p).
  Proof.
    intros Constant D B; destruct (divides_sound _ _ _ D (B _ (le_n _))) as (q & (p & <- & I)%in_map_iff & W); exists p; split; [easy|].
    induction 1 as [|k Le IH]; [easy|]; eapply within_ext, IH; intro; symmetry; apply (keeps_values _ _ _ _ _ Admissible); [easy|lia].
  Qed.

  Theorem divide_sound c parts cs steps : divide St c parts = Some cs -> trusts parts -> owns steps c -> exists d, In d cs /\ owns steps d.
  Proof.
    unfold divide; intros H Trust Owns; destruct parts as [|first others]; [succeed; simpl; eauto|]; set (parts := first :: others) in *.
    destruct (_ && _) eqn:Test; [|easy]; apply andb_prop in Test as [Constant D]; destruct Owns as (B & _ & _ & Case).
    destruct (stays_in_a_part _ _ Constant D B) as (p & I & P); exists (of_part p [part_box p] (cases c)); split.
    - replace cs with (map (fun p => of_part p [part_box p] (cases c)) parts) by congruence; apply in_map_iff; eauto.
    - repeat split; simpl; eauto.
  Qed.

  Lemma remodelled_valid m fs k : valid log (state T) fs k ->
    (forall j s, (j < k)%nat -> nth_error log j = Some s -> follows m (state T j) (vector_of (input s)) (state T (S j))) ->
    valid log (state T) (remodelled m fs) k.
  Proof.
    induction 1 as [|f g fs k s Holds _ Sample Applied Before IH]; intro Follows; [now constructor|].
    assert (Older : valid log (state T) (remodelled m (g :: fs)) k) by (apply IH; intros; apply Follows; [lia|easy]).
    change (remodelled m (f :: g :: fs)) with (hd f (remodelled m (f :: g :: fs)) :: remodelled m (g :: fs)).
    destruct (remodelled m (g :: fs)); [easy|]; apply valid_newer with (s := s); auto.
    cbn [remodelled hd given back]; intros c goals; destruct images eqn:Images; [|easy]; rewrite Applied in Images.
    eapply images_sound; [apply Images|apply (valid_head _ _ _ _ _ Before)|auto].
  Qed.

  (** The part in which the trajectory's parameters stay is not refuted. *)
  Lemma sift_sound P fs k b parts boxes : own_plant St = Some P -> earlier r = None -> constant St = true -> (k <= last)%nat ->
    valid log (state T) fs k -> trusts parts -> stays b -> sift St P fs b parts = Some boxes -> exists q, In q boxes /\ stays q.
  Proof.
    unfold sift; intros Plant Healthy Constant Time Valid Trust B H.
    destruct parts as [|first others]; [succeed; simpl; eauto|]; set (parts := first :: others) in *.
    destruct divides eqn:D; [|easy]; destruct map_all eqn:All; succeed; destruct (stays_in_a_part _ _ Constant D B) as (p & I & Stays).
    destruct (map_all_in _ _ _ _ All I) as (own & Sifted & ?); exists (part_box p); split; [|easy]; apply in_concat; exists own; split; [easy|].
    unfold sifted in Sifted; destruct (refutation p) as [[[c v] proof]|]; [exfalso|succeed; now left].
    destruct fixed_model as [m|] eqn:Model; [|easy]; destruct bound eqn:Bound; [|easy]; destruct (_ && _) eqn:Test; [|easy].
    apply andb_prop in Test as [[Z Le]%andb_prop N%negb_true_iff]; apply (bound_sound log (state T) _ _ k) in Bound.
    - rewrite dot_all_zero in Bound by easy; reals; lra.
    - apply remodelled_valid; [easy|]; intros j s Before Sample.
      eapply (fixed_model_sound _ _ _ _ _ s j Admissible ltac:(lia) Sample); eauto using never_interrupted.
      + unfold plant_at; rewrite Plant; apply Model.
      + apply Stays; rewrite (no_fault Healthy); lia.
  Qed.

  Theorem advance_cell_sound m c record cs : true_moment St log T last m -> advance_cell St r m c record = Some cs ->
    (forall E, In E (cell_mentions record) -> trusted St E) -> owns (now m) c -> exists d, In d cs /\ owns (S (now m)) d.
  Proof.
    unfold advance_cell, cell_mentions; intros M H Mentions (B & (b & Ib & Stays) & Trust & d & Id & Has).
    apply (trusted_newer _ _ _ (Mentions _ (or_introl eq_refl))) in Trust.
    destruct advance_cases as [alive|] eqn:Cases; [|easy]; eapply advance_cases_sound in Cases as (e & Ie & Has'); eauto.
    destruct sieved as [boxes|] eqn:Sieved; [|easy].
    assert (exists q, In q boxes /\ stays q) as (q & Iq & Q).
    { unfold sieved in Sieved; cbn [cases remaining] in Sieved; destruct (sieve record) as [divisions|]; [|succeed; eauto].
      destruct (own_plant St) eqn:Plant; [|easy]; destruct (earlier r) eqn:Healthy; [easy|]; destruct alive as [|only [|]]; try easy.
      destruct Ie as [->|[]]; destruct (constant St) eqn:Constant; [|easy]; destruct zip_all eqn:All; [|easy]; injection Sieved as <-.
      destruct (zip_all_in _ _ _ _ _ All Ib) as (parts & own & Sift & Ip & Io).
      eapply sift_sound with (k := now m) in Sift as (q & ? & ?); eauto; [exists q; rewrite in_concat; eauto|apply M|now apply Has'|].
      intros p' ?; apply Mentions; right; apply in_map, in_app_iff; right; apply in_concat; eauto. }
    destruct (match around record with None => _ | _ => _ end) as [new|] eqn:New in H; [|easy]; exists new; split.
    { destruct alive, boxes; try easy; injection H as <-; now left. }
    destruct (around record) as [p|]; [|injection New as <-; repeat split; simpl; eauto].
    destruct (_ && _) eqn:Test; [|easy]; injection New as <-; apply andb_prop in Test as [_ All]; rewrite forallb_forall in All.
    repeat split; simpl; eauto; [intros k ?; eapply contained_sound; eauto|apply Mentions; simpl; auto].
  Qed.
End Soundness.
