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

Fixpoint apart (b q : box) : bool :=
  match b, q with
  | (low, high) :: b, (from, to) :: q => (negb (leb high low) && (leb high from || leb to low)) || apart b q
  | _, _ => false
  end.

Fixpoint covered (parts : list box) (b : box) : bool :=
  match parts with
  | [] => false
  | q :: parts => if apart b q then covered parts b else forallb (covered parts) (outside b q)
  end.

Lemma outside_sound q : forall b p, within b p -> within q p \/ exists piece, In piece (outside b q) /\ within piece p.
Proof.
  induction q as [|[from to] q IH]; intros b p W; [now left|]; destruct b as [|[low high] b]; [right; exists []; simpl; auto|].
  destruct W as [W0 W]; cbn [outside].
  destruct (Rlt_le_dec (p 0%nat) from).
  { right; exists ((low, from) :: b); destruct (leb from low) eqn:E; reals; [lra|]; simpl; intuition lra. }
  destruct (Rlt_le_dec to (p 0%nat)).
  { right; exists ((to, high) :: b); rewrite in_app_iff; destruct (leb high to) eqn:E; reals; [lra|]; simpl; intuition lra. }
  destruct (IH _ _ W) as [Q|(piece & I & P)]; [left; now simpl|right; eexists; split].
  - rewrite !in_app_iff; right; right; apply in_map, I.
  - simpl; reals; repeat split; [apply Rmax_lub|apply Rmin_glb|]; (lra || easy).
Qed.

Theorem covered_sound parts : forall b p, covered parts b = true -> within b p -> exists q, In q parts /\ within q p.
Proof.
  induction parts as [|q parts IH]; simpl; [easy|]; intros b p H W; destruct (apart b q).
  - destruct (IH _ _ H W) as (? & ? & ?); eauto.
  - destruct (outside_sound q _ _ W) as [Q|(piece & I & P)]; [eauto|].
    rewrite forallb_forall in H; destruct (IH _ _ (H _ I) P) as (? & ? & ?); eauto.
Qed.

Definition contained (b outer : box) := lies_within (sides_of b) outer.

Lemma contained_sound b outer p : contained b outer = true -> within b p -> within outer p.
Proof. intros; eapply lies_within_sound; eauto using inside_sides_of. Qed.

(** Whether two parts of b at most touch, along some axis on which b has a width. A part may have none. *)
Fixpoint separate (b p q : box) : bool :=
  match b, p, q with
  | (low, high) :: b, (p_low, p_high) :: p, (q_low, q_high) :: q =>
      (negb (leb high low) && (leb p_high q_low || leb q_high p_low)) || separate b p q
  | _, _, _ => false
  end.

Fixpoint disjoint (b : box) (parts : list box) : bool :=
  match parts with [] => true | q :: parts => forallb (separate b q) parts && disjoint b parts end.

(** The specification also asks that the parts lie in the box and do not overlap. Soundness needs neither. *)
Definition divides (parts : list box) (b : box) := covered parts b && (forallb (fun q => contained q b) parts && disjoint b parts).

Lemma divides_sound parts b p : divides parts b = true -> within b p -> exists q, In q parts /\ within q p.
Proof. unfold divides; intros; succeed; eauto using covered_sound. Qed.

Lemma within_ext b : forall p q, (forall i, p i = q i) -> within b p -> within b q.
Proof. induction b as [|[low high] b IH]; simpl; [easy|]; intros p q E [A B]; rewrite <- E; split; [easy|]; eapply IH, B; intro; apply E. Qed.
