(** A tree of tests that tells the plants of one box from those of another (separation/proof.py). *)

From Svo Require Export Responses Margins Ellipsoid.

(** What a certificate offers: weights on the measurements, with multipliers on the facts about x(0) for either box;
    or a cut through the plant's box, or the other's. *)
Inductive plan :=
| ByWeights (w : list number) (on_start on_other_start : multipliers)
| ByCut (of_other : bool) (along : nat) (place : number) (below above : plan).

(** What is kept of it. No plant of the other box has w·y below the threshold. *)
Inductive test := Threshold (w : list number) (least : number) | Halves (of_other : bool) (below above : test).

(** The measurements y rule out both halves of the other's box, or do so by either half of the plant's. *)
Fixpoint refutes (t : test) (y : vector) : Prop :=
  match t with
  | Threshold w least => dot w y < least
  | Halves true below above => refutes below y /\ refutes above y
  | Halves false below above => refutes below y \/ refutes above y
  end.

(** w·y, if no measurement with a weight is missing. *)
Fixpoint weighed (w : list number) (ys : list (option number)) : option number :=
  match w with
  | [] => Some zero
  | a :: w =>
      do rest <- weighed w (tl ys);
      if is_zero a then Some rest else do v <- hd None ys; Some (add (mul a v) rest)
  end.

(** The test, as it is put to a log. *)
Fixpoint contradicts (t : test) (ys : list (option number)) : bool :=
  match t with
  | Threshold w least => match weighed w ys with Some total => negb (leb least total) | None => false end
  | Halves true below above => contradicts below ys && contradicts above ys
  | Halves false below above => contradicts below ys || contradicts above ys
  end.

(** y has the measurements that are not missing. *)
Definition completes (ys : list (option number)) (y : vector) : Prop :=
  forall i v, nth i ys None = Some v -> y i = value v.

(** Then [weighed] is right. *)
Lemma weighed_value w : forall ys y total, completes ys y -> weighed w ys = Some total -> value total = dot w y.
Proof.
  induction w as [|a w IH]; cbn [weighed dot]; intros ys y total Completes Result.
  { injection Result as <-; apply value_zero. }
  destruct (weighed w (tl ys)) as [rest|] eqn:Rest; [|discriminate].
  rewrite <- (IH (tl ys) (tail y) rest); [|intros i v Later; apply Completes; now destruct ys, i|exact Rest].
  destruct (is_zero a) eqn:Zero; [injection Result as <-; reals; rewrite Zero; ring|].
  destruct ys as [|[v|] ys]; try discriminate; injection Result as <-; rewrite (Completes 0%nat v eq_refl); now reals.
Qed.

(** So a log contradicts a test only if any y that completes it refutes the test. *)
Lemma contradicts_sound ys y t : completes ys y -> contradicts t ys = true -> refutes t y.
Proof.
  intro Completes; induction t as [w least|[|] below Below above Above]; cbn [contradicts refutes].
  - destruct weighed as [total|] eqn:Total; [|discriminate].
    intros Less%negb_true_iff%leb_false; now rewrite <- (weighed_value _ _ _ _ Completes Total).
  - rewrite andb_true_iff; tauto.
  - rewrite orb_true_iff; tauto.
Qed.

(** The test has weights on the first so many measurements alone. *)
Fixpoint reads_only (count : nat) (t : test) : Prop :=
  match t with
  | Threshold w _ => (length w <= count)%nat
  | Halves _ below above => reads_only count below /\ reads_only count above
  end.

(** If none of those is missing, the converse holds too. *)
Lemma contradicts_complete count ys y t : completes ys y -> (forall i, (i < count)%nat -> nth i ys None <> None) ->
  reads_only count t -> refutes t y -> contradicts t ys = true.
Proof.
  intros Completes Whole; induction t as [w least|[|] below Below above Above]; cbn [contradicts refutes reads_only].
  - intros Length Less; destruct (weighed w ys) as [total|] eqn:Total.
    + rewrite <- (weighed_value _ _ _ _ Completes Total) in Less; destruct leb eqn:Test; [reals; lra|reflexivity].
    + clear - Whole Length Total; revert count ys Whole Length Total.
      induction w as [|a w IH]; cbn [weighed length]; intros count ys Whole Length Total; [discriminate|].
      destruct ys as [|[v|] ys]; try (now destruct (Whole 0%nat ltac:(lia))); cbn [tl hd] in Total.
      destruct (weighed w ys) eqn:Rest; [now destruct (is_zero a)|].
      apply (IH (pred count) ys); [intros i Place; apply (Whole (S i)); lia|lia|exact Rest].
  - rewrite andb_true_iff; tauto.
  - rewrite orb_true_iff; tauto.
Qed.

(** Whether two boxes are the same. *)
Fixpoint boxes_equal (a b : box) : bool :=
  match a, b with
  | [], [] => true
  | (low, high) :: a, (least, most) :: b => eqb low least && eqb high most && boxes_equal a b
  | _, _ => false
  end.

(** Then they have the same points. *)
Lemma boxes_equal_sound a : forall b p, boxes_equal a b = true -> within a p -> within b p.
Proof.
  induction a as [|[low high] a IH]; intros [|[least most] b] p; try easy; cbn [boxes_equal].
  intros [[Low%eqb_true High%eqb_true]%andb_prop Same]%andb_prop [Side Within]; split; [lra|now apply IH].
Qed.

(** Weights on one vector, and then on another. *)
Lemma dot_followed_by w y k : forall c x, (length c <= k)%nat ->
  dot (followed_by k c w) (appended k x y) = dot c x + dot w y.
Proof.
  unfold followed_by; induction k as [|k IH]; intros c x Length.
  - destruct c; [|inversion Length]; cbn [map_first app dot]; rewrite Rplus_0_l.
    apply dot_ext; intro i; exact (appended_second 0 x y i).
  - cbn [map_first app dot]; rewrite (dot_head c), Rplus_assoc, <- (IH (tl c) (tail x)); [reflexivity|].
    destruct c; simpl in *; lia.
Qed.

Section Tests.
  Variable E : experiment.
  Notation n := (state_count (tested_drive E)).
  Notation count := (measurement_count E).

  (** A box's response, with the range of each measurement. Each is computed once. *)
  Record known_response := { of_box : box; its_zonotope : taylor; its_ranges : box }.
  Definition all_right (known : list known_response) : Prop :=
    forall own, In own known ->
      describes E (of_box own) (its_zonotope own) /\ forall y, can_give E (of_box own) y -> within (its_ranges own) y.

  Definition ranges_of (Y : taylor) : box :=
    map (fun '(centre, radius) =>
      (from_units response_unit (centre - radius), from_units response_unit (centre + radius)))
      (skipn n (extents (n + count) Y)).

  (** The ranges hold. *)
  Lemma ranges_of_sound b Y y : describes E b Y -> can_give E b y -> within (ranges_of Y) y.
  Proof.
    intros Describes (delta & w & xi & x0 & Cube & Placing & _ & Gives)%Describes; unfold ranges_of.
    revert Gives; generalize response_unit; intros unit Gives; apply within_radius; intro i.
    rewrite map_length, skipn_length; unfold extents at 1; rewrite map_length, seq_length; intro Place.
    pose proof (gives_extents unit delta Cube _ _ _ _ _ _ (n + i) Placing Gives ltac:(lia)) as Extent.
    set (f := fun '(centre, radius) => _); rewrite (nth_indep _ _ (f (0, 0)%Z)), map_nth, nth_skipn.
    2: { rewrite map_length, skipn_length; unfold extents; now rewrite map_length, seq_length. }
    destruct (nth (n + i) _ _) as [centre radius]; rewrite appended_second in Extent; unfold f, middle_of, radius_of.
    cbn [fst snd] in *; reals; rewrite plus_IZR, minus_IZR; pose proof (denominator_positive unit) as Unit.
    assert (Inverse : Rabs (/ IZR (Zpos unit)) <= / IZR (Zpos unit)).
    { rewrite Rabs_pos_eq; [lra|now apply Rlt_le, Rinv_0_lt_compat]. }
    apply (abs_le_via _ _ _ _ (abs_mult_le _ _ _ _ Extent Inverse)); [|apply Req_le]; field; lra.
  Qed.

  (** Looks a box up, or computes its response and keeps it. *)
  Definition respond (known : list known_response) (b : box) : option (known_response * list known_response) :=
    match find (fun own => boxes_equal b (of_box own)) known with
    | Some own => Some (own, known)
    | None =>
        do Y <- response_of E b;
        let own := {| of_box := b; its_zonotope := Y; its_ranges := ranges_of Y |} in Some (own, own :: known)
    end.

  (** Either way it is right. *)
  Lemma respond_sound known b own more : respond known b = Some (own, more) -> all_right known ->
    all_right more /\ describes E b (its_zonotope own) /\ forall y, can_give E b y -> within (its_ranges own) y.
  Proof.
    unfold respond; destruct find as [found|] eqn:Found.
    - intros [= <- <-] Right; apply find_some in Found as [[Describes Ranges]%Right Same].
      assert (Gives : forall y, can_give E b y -> can_give E (of_box found) y).
      { intros y (x & p & Produces & Within); exists x, p; split; [exact Produces|].
        intro k; exact (boxes_equal_sound _ _ _ Same (Within k)). }
      split; [exact Right|]; split; intros y Given%Gives; [now apply Describes|now apply Ranges].
    - destruct response_of as [Y|] eqn:Response; [apply response_sound in Response|discriminate].
      pose proof (fun y => ranges_of_sound b Y y Response) as Ranges; revert Ranges; generalize (ranges_of Y).
      intros ranges Ranges [= <- <-] Right; split; [|now split]; intros other [<-|Older]; [now split|now apply Right].
  Qed.

  (** A bound on w·y. The multipliers are on the facts about x(0), which keep it within less than its box. *)
  Definition highest (Y : taylor) (w : list number) (ms : multipliers) : option number :=
    do (on_start, added) <- combined (assume (blank [] no_context) (first_rows E)) [] ms;
    check (length on_start <=? n)%nat;
    do most <- support response_unit (n + count) Y (followed_by n on_start w);
    Some (add most added).

  (** It holds for each plant of the box. *)
  Lemma highest_sound b Y w ms most y : highest Y w ms = Some most -> describes E b Y -> can_give E b y ->
    dot w y <= most.
  Proof.
    unfold highest; destruct combined as [[on_start added]|] eqn:Combined; [|discriminate].
    destruct (Nat.leb_spec (length on_start) n) as [Length|]; [|discriminate].
    destruct support as [bound|] eqn:Support; [|discriminate].
    intros [= <-] Describes (delta & used & xi & x0 & Cube & Placing & Rows & Gives)%Describes.
    apply (support_sound _ delta Cube _ _ _ _ _ _ _ Placing Gives) in Support; rewrite dot_followed_by in Support
      by exact Length.
    apply (combine_sound _ x0) in Combined; [cbn [dot] in Combined; reals; lra|].
    apply assume_holds; [apply blank_holds; [apply inside_nil|apply no_context_holds]|exact Rows].
  Qed.

  (** Checks a plan. It gives the test, the ranges of the other box's measurements, and all responses so far. *)
  Fixpoint checked_plan (known : list known_response) (b other : box) (offered : plan)
    : option (test * box * list known_response) :=
    match offered with
    | ByWeights w on_start on_other_start =>
        do (own, known) <- respond known b;
        do (theirs, known) <- respond known other;
        do most <- highest (its_zonotope own) w on_start;
        do opposite <- highest (its_zonotope theirs) (scaled (neg one) w) on_other_start;
        check negb (leb (neg opposite) most) && (length w <=? count)%nat;
        Some (Threshold w (neg opposite), its_ranges theirs, known)
    | ByCut of_other along place below above =>
        check keeps_parameters E;
        do (lower, upper) <- cut_box (if of_other then other else b) along place;
        let on_half known half :=
          checked_plan known (if of_other then b else half) (if of_other then half else other) in
        do (first, first_ranges, known) <- on_half known lower below;
        do (second, second_ranges, known) <- on_half known upper above;
        Some (Halves of_other first second, box_around first_ranges second_ranges, known)
    end.

  (** A plant whose parameters are constant is in one half or the other. *)
  Lemma in_one_half b along place lower upper y : keeps_parameters E = true ->
    cut_box b along place = Some (lower, upper) ->
    can_give E b y -> can_give E lower y \/ can_give E upper y.
  Proof.
    intros Constant Cut (x & p & Produces & Within).
    destruct (cut_box_sound _ _ _ _ _ _ Cut (Within 0%nat)); [left|right]; exists x, p.
    all: split; [exact Produces|]; intro k; now rewrite (fixed_parameters _ _ _ _ Produces Constant k).
  Qed.

  (** Each plant of b refutes the test, and no plant of the other box does. *)
  Record tells_apart (b other : box) (t : test) : Prop := {
    reads_measurements : reads_only count t;
    refuted_by_own : forall y, can_give E b y -> refutes t y;
    never_by_other : forall y, can_give E other y -> ~ refutes t y }.

  (** A plan that passes gives such a test. *)
  Theorem checked_plan_sound offered : forall known b other t ranges more,
    checked_plan known b other offered = Some (t, ranges, more) -> all_right known ->
    all_right more /\ tells_apart b other t /\ forall y, can_give E other y -> within ranges y.
  Proof.
    induction offered as [w on_start on_other_start|of_other along place below Below above Above];
      cbn [checked_plan]; intros known b other t ranges more Result Right.
    - destruct (respond known b) as [[own known1]|] eqn:Own; [|discriminate].
      destruct (respond known1 other) as [[theirs known2]|] eqn:Theirs; [|discriminate].
      destruct (highest _ w _) as [most|] eqn:Most; [|discriminate].
      destruct (highest _ (scaled _ _) _) as [opposite|] eqn:Least; [|discriminate].
      destruct (_ && _) eqn:Tests; [injection Result as <- <- <-|discriminate].
      apply andb_prop in Tests as [Gap%negb_true_iff%leb_false Length%Nat.leb_le].
      destruct (respond_sound _ _ _ _ Own Right) as (Right1 & DescribesOwn & _).
      destruct (respond_sound _ _ _ _ Theirs Right1) as (Right2 & DescribesTheirs & Ranges).
      split; [exact Right2|]; split; [|exact Ranges]; split; [exact Length| |]; intros y Given; cbn [refutes].
      + pose proof (highest_sound _ _ _ _ _ _ Most DescribesOwn Given); lra.
      + pose proof (highest_sound _ _ _ _ _ _ Least DescribesTheirs Given) as Bound.
        rewrite dot_scaled, !value_neg, value_one in *; lra.
    - destruct (keeps_parameters E) eqn:Constant; [|discriminate].
      destruct cut_box as [[lower upper]|] eqn:Cut; [|discriminate]; cbn beta zeta in Result.
      destruct (checked_plan known _ _ below) as [[[first first_ranges] known1]|] eqn:First; [|discriminate].
      destruct (checked_plan known1 _ _ above) as [[[second second_ranges] known2]|] eqn:Second; [|discriminate].
      injection Result as <- <- <-; pose proof (fun y => in_one_half _ _ _ _ _ y Constant Cut) as Either.
      destruct (Below _ _ _ _ _ _ First Right) as (Right1 & [Reads1 Own1 Other1] & Ranges1).
      destruct (Above _ _ _ _ _ _ Second Right1) as (Right2 & [Reads2 Own2 Other2] & Ranges2).
      split; [exact Right2|]; split; [split; [now split| |]|]; intros y Given; [| |apply box_around_sound].
      all: specialize (Either y); specialize (Own1 y); specialize (Own2 y); specialize (Other1 y);
        specialize (Other2 y).
      all: specialize (Ranges1 y); specialize (Ranges2 y); clear Below Above First Second Cut.
      all: destruct of_other; cbn [refutes]; tauto.
  Qed.
End Tests.
