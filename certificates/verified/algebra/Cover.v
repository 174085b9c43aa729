(** When boxes of parameters cover another: each is subtracted in turn, and nothing may be left. *)

From Svo Require Export Charge.

(** Boxes that hold all of b that is outside q. *)
Fixpoint outside (b q : box) : list box :=
  match q, b with
  | [], _ => []
  | _, [] => [[]]
  | (from, to) :: q, (low, high) :: b =>
      (if leb from low then [] else [(low, from) :: b]) ++ (if leb high to then [] else [(to, high) :: b])
      ++ map (cons (max low from, min high to)) (outside b q)
  end.

(** Whether q at most touches b, along some axis on which b has a width. Such a part is passed over. *)
Fixpoint apart (b q : box) : bool :=
  match b, q with
  | (low, high) :: b, (from, to) :: q => (negb (leb high low) && (leb high from || leb to low)) || apart b q
  | _, _ => false
  end.

(** Whether the parts cover b: what the first leaves of it, the others must cover. *)
Fixpoint covered (parts : list box) (b : box) : bool :=
  match parts with
  | [] => false
  | q :: parts => if apart b q then covered parts b else forallb (covered parts) (outside b q)
  end.

(** A point of b is in q, or in one of the boxes that are left. *)
Lemma outside_sound q : forall b p, within b p -> within q p \/ exists piece, In piece (outside b q) /\ within piece p.
Proof.
  induction q as [|[from to] q IH]; intros b p Within; [now left|].
  destruct b as [|[low high] b].
  { right; exists []; simpl; auto. }
  destruct Within as [Range Others]; cbn [outside].
  destruct (Rlt_le_dec (p 0%nat) from) as [Below|NotBelow]; [|destruct (Rlt_le_dec to (p 0%nat)) as [Above|NotAbove]].
  - right; exists ((low, from) :: b).
    destruct (leb from low) eqn:NoRoom; [reals; lra|].
    split; [now left|].
    split; [lra|exact Others].
  - right; exists ((to, high) :: b).
    destruct (leb high to) eqn:NoRoom; [reals; lra|].
    split; [apply in_or_app; right; now left|].
    split; [lra|exact Others].
  - (* The first coordinate is in q's range, so the others decide. *)
    destruct (IH _ _ Others) as [InPart|(piece & Listed & InPiece)]; [left; now simpl|].
    right; exists ((max low from, min high to) :: piece); split.
    + rewrite !in_app_iff; right; right.
      apply in_map, Listed.
    + split; [|exact InPiece].
      reals; split; [apply Rmax_lub|apply Rmin_glb]; lra.
Qed.

(** Every point of a covered box is in some part. *)
Theorem covered_sound parts : forall b p, covered parts b = true -> within b p -> exists q, In q parts /\ within q p.
Proof.
  induction parts as [|q parts IH]; simpl; [easy|].
  intros b p Covered Within.
  destruct (apart b q).
  - destruct (IH _ _ Covered Within) as (part & Later & InPart); eauto.
  - destruct (outside_sound q _ _ Within) as [InFirst|(piece & Listed & InPiece)]; [eauto|].
    rewrite forallb_forall in Covered.
    destruct (IH _ _ (Covered _ Listed) InPiece) as (part & Later & InPart); eauto.
Qed.

(** Whether one box lies in another. *)
Definition contained (b outer : box) := lies_within (sides_of b) outer.

(** Its points then do. *)
Lemma contained_sound b outer p : contained b outer = true -> within b p -> within outer p.
Proof.
  intros Contained Within.
  exact (lies_within_sound _ _ _ (inside_sides_of _ _ Within) Contained).
Qed.

(** Whether two parts of b at most touch, along some axis on which b has a width. A part may have none. *)
Fixpoint separate (b p q : box) : bool :=
  match b, p, q with
  | (low, high) :: b, (p_low, p_high) :: p, (q_low, q_high) :: q =>
      (negb (leb high low) && (leb p_high q_low || leb q_high p_low)) || separate b p q
  | _, _, _ => false
  end.

(** Whether every two of the parts are separate. *)
Fixpoint disjoint (b : box) (parts : list box) : bool :=
  match parts with [] => true | q :: parts => forallb (separate b q) parts && disjoint b parts end.

(** The specification also asks that the parts lie in the box and do not overlap. Soundness needs neither. *)
Definition divides (parts : list box) (b : box) :=
  covered parts b && (forallb (fun q => contained q b) parts && disjoint b parts).

(** Every point of a divided box is in some part. *)
Lemma divides_sound parts b p : divides parts b = true -> within b p -> exists q, In q parts /\ within q p.
Proof.
  intros [Covered _]%andb_prop Within.
  exact (covered_sound _ _ _ Covered Within).
Qed.

(** Vectors with the same coordinates are in the same boxes. *)
Lemma within_ext b : forall p q, (forall i, p i = q i) -> within b p -> within b q.
Proof.
  induction b as [|[low high] b IH]; simpl; [easy|].
  intros p q Same [Range Others]; split.
  - now rewrite <- Same.
  - exact (IH (tail p) (tail q) (fun i => Same (S i)) Others).
Qed.
