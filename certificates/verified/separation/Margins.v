(** Boxes that hold the plants which are a margin away from some other boxes (separation/margin.py). *)

From Svo Require Export SeparationSpec Joint.

(** Whether a distance is positive, and at least the margin. *)
Definition is_out (distance margin : number) : bool := negb (leb distance zero) && leb margin distance.

(** Whether the whole of b is away from the other box. *)
Fixpoint is_clear (margins : list number) (other b : box) : bool :=
  match other, margins, b with
  | (least, most) :: other, margin :: margins, (low, high) :: b =>
      is_out (sub least high) margin || is_out (sub low most) margin || is_clear margins other b
  | _, _, _ => false
  end.

(** The parts of b that are away from it, parameter by parameter. *)
Fixpoint away_parts (margins : list number) (other b : box) : list box :=
  match other, margins, b with
  | (least, most) :: other, margin :: margins, (low, high) :: b =>
      let margin := abs margin in
      (if is_out (sub least low) margin then [(low, sub least margin) :: b] else [])
      ++ (if is_out (sub high most) margin then [(add most margin, high) :: b] else [])
      ++ map (cons (max low (sub least margin), min high (add most margin))) (away_parts margins other b)
  | _ :: _, _ :: _, [] => [[]]
  | _, _, _ => []
  end.

(** A distance that is positive and at least the margin passes the test. *)
Lemma is_out_true (distance margin : number) : 0 < distance -> margin <= distance -> is_out distance margin = true.
Proof.
  intros Positive Enough; unfold is_out.
  destruct (leb distance zero) eqn:Sign, (leb margin distance) eqn:Size; try reflexivity; reals; lra.
Qed.

(** Those parts hold each point of b that is away. *)
Lemma away_parts_sound other : forall margins b p, forallb (leb zero) margins = true -> within b p ->
  is_away margins other p -> exists part, In part (away_parts margins other b) /\ within part p.
Proof.
  induction other as [|[least most] other IH]; intros [|margin margins] b p Signs Within Away; try contradiction.
  destruct b as [|[low high] b]; [exists []; now cbn; auto|].
  apply andb_prop in Signs as [Sign%leb_true Signs]; rewrite value_zero in Sign; destruct Within as [Side Within].
  assert (Size : value (abs margin) = margin) by (rewrite value_abs; now apply Rabs_pos_eq).
  cbn [away_parts]; revert Size; generalize (abs margin); intros size Size.
  assert (Cases : (p 0%nat < least /\ p 0%nat <= least - margin) \/ (most < p 0%nat /\ most + margin <= p 0%nat) \/
                  (least - margin <= p 0%nat <= most + margin /\ is_away margins other (tail p))).
  { destruct Away as [Here|Later].
    - cbn zeta in Here; unfold Rmax in Here; destruct Rle_dec; [right; left|left]; lra.
    - destruct (Rlt_dec (p 0%nat) (least - margin)); [left; lra|right].
      destruct (Rlt_dec (most + margin) (p 0%nat)); [left; lra|right; split; [lra|exact Later]]. }
  destruct Cases as [Below|[Above|[Near Later]]].
  - rewrite (is_out_true (sub least low)) by (reals; lra); eexists; split; [now left|].
    split; [reals; lra|exact Within].
  - rewrite (is_out_true (sub high most)) by (reals; lra); eexists; split; [apply in_or_app; right; now left|].
    split; [reals; lra|exact Within].
  - destruct (IH _ _ _ Signs Within Later) as (part & Listed & Inside).
    eexists; split; [do 2 (apply in_or_app; right); apply in_map, Listed|].
    split; [reals; split; [apply Rmax_lub|apply Rmin_glb]; lra|exact Inside].
Qed.

(** The parts of some boxes that are away from each of the others, if they never number more than 2,000. *)
Fixpoint away_from_all (margins : list number) (others boxes : list box) : option (list box) :=
  match others with
  | [] => Some boxes
  | other :: others =>
      let parts := flat_map (fun b => if is_clear margins other b then [b] else away_parts margins other b) boxes in
      check (Z.of_nat (length parts) <=? 2000)%Z; away_from_all margins others parts
  end.

(** They hold each such point. *)
Theorem away_from_all_sound margins p others : forallb (leb zero) margins = true ->
  (forall other, In other others -> is_away margins other p) -> forall boxes parts b,
  away_from_all margins others boxes = Some parts -> In b boxes -> within b p ->
  exists part, In part parts /\ within part p.
Proof.
  intro Signs; induction others as [|other others IH]; cbn [away_from_all];
    intros Away boxes parts b Result Listed Within.
  { injection Result as <-; now exists b. }
  destruct (_ <=? _)%Z; [|discriminate].
  assert (Kept : exists part, In part (if is_clear margins other b then [b] else away_parts margins other b) /\
    within part p).
  { destruct is_clear; [exists b; now cbn; auto|]; apply away_parts_sound; auto using in_eq. }
  destruct Kept as (part & Among & Inside); apply (IH (fun own Later => Away own (or_intror Later)) _ _ part Result).
  - apply in_flat_map; now exists b.
  - exact Inside.
Qed.

(** The box that two boxes share. *)
Definition box_shared : box -> box -> box := pairwise (fun a b => (max (fst a) (fst b), min (snd a) (snd b))).

(** It holds the points of both. *)
Lemma box_shared_sound a : forall b p, within a p -> within b p -> within (box_shared a b) p.
Proof.
  induction a as [|[low high] a IH]; intros [|[least most] b] p First Second; try exact I.
  destruct First as [Side First], Second as [Side' Second]; split; [|now apply IH].
  cbn [fst snd]; reals; split; [apply Rmax_lub|apply Rmin_glb]; lra.
Qed.

(** The box around any number of boxes holds the points of each. *)
Lemma all_around_sound first others b p : In b (first :: others) -> within b p ->
  within (fold_right box_around first others) p.
Proof.
  intros Listed Within; induction others as [|other others IH]; [now destruct Listed as [->|[]]|].
  apply box_around_sound; destruct Listed as [Same|[->|Later]]; [right|now left|right]; apply IH; now cbn; auto.
Qed.
